package lsm

import (
	"cmp"

	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
)

// maxPointDeletions is the longest run of spilled cells that is deleted key by
// key. A range deletion has a higher price, but later seeks leap over it.
const maxPointDeletions = 256

// purge applies a sweep to the loaded row.
func purge(l *loader, changes *pebble.Batch, sweep *row.Sweep) error {
	head := l.row.Head
	if head.Empty() {
		return nil
	}
	// The leader may never have spilled these cells, so the span does not bound them.
	if head.Spill.Exists && !head.Wide() && sweep.IsWhole() {
		head.Spill = row.Spill{}
		lower, upper := l.annex.bounds()
		if err := changes.DeleteRange(lower, upper, nil); err != nil {
			return err
		}
	}
	inHead, anyInAnnex, err := purgeCells(l, changes, sweep)
	if err != nil {
		return err
	}
	var spilled []row.Range
	if head.Spill.HasRanges {
		if spilled, err = l.annex.overlapping(row.Range{Span: sweep.Span}); err != nil {
			return err
		}
	}
	remaining := sweep.Rewrite(head, inHead, spilled)
	if err := replaceRanges(changes, l.annex.prefix, spilled, remaining); err != nil {
		return err
	}
	if head.Spill.Exists && !anyInAnnex && len(remaining) == 0 {
		if err := forgetEmptyAnnex(l, changes); err != nil {
			return err
		}
	}
	// Replicas agree on this, since whatever only some of them hold lies under a
	// tombstone or a cell that all do.
	if head.Empty() {
		return changes.Delete(l.head, nil)
	}
	return changes.Set(l.head, head.Append(nil), nil)
}

// purgeCells sweeps the cells of the annex, and returns those that are to remain
// of the head's, within the span.
func purgeCells(l *loader, changes *pebble.Batch, sweep *row.Sweep) (inHead []row.Cell, anyInAnnex bool, err error) {
	cells := cellWriter{changes: changes, prefix: l.annex.prefix}
	err = sweep.Columns(l.row, func(c row.Column) bool {
		if c.InHead != nil {
			inHead = append(inHead, *c.InHead)
		}
		switch {
		case c.InAnnex != nil:
			anyInAnnex = true
			if cells.endRun(); c.Reclaimed {
				cells.set(c.InAnnex)
			}
		case c.Spilled != nil:
			cells.delete(c.Spilled)
		}
		return cells.err == nil
	})
	cells.endRun()
	return inHead, anyInAnnex, cmp.Or(err, cells.err)
}

// forgetEmptyAnnex makes the row narrow again if changes leave its annex empty.
func forgetEmptyAnnex(l *loader, changes *pebble.Batch) error {
	lower, upper := l.annex.bounds()
	iter, err := newIterator(changes, lower, upper)
	if err != nil {
		return err
	}
	// A pass ascends, so this end has the fewest deletions to step over.
	if !iter.Last() {
		l.row.Head.Spill = row.Spill{}
	}
	return iter.Close()
}

// cellWriter changes the cells of an annex in ascending order.
type cellWriter struct {
	changes *pebble.Batch
	prefix  []byte
	// run has the keys of neighbouring cells that await deletion. Once it is over
	// maxPointDeletions, only its ends matter.
	run [][]byte
	err error
}

func (w *cellWriter) set(c *row.Cell) {
	w.note(w.changes.Set(keys.AppendCell(nil, w.prefix, c.Key), c.AppendSpilled(nil), nil))
}

func (w *cellWriter) delete(c *row.Cell) {
	w.run = append(w.run[:min(len(w.run), maxPointDeletions)], keys.AppendCell(nil, w.prefix, c.Key))
}

// endRun must be called at every cell that stays, and at the end.
func (w *cellWriter) endRun() {
	if len(w.run) > maxPointDeletions {
		w.note(w.changes.DeleteRange(w.run[0], append(w.run[maxPointDeletions], 0), nil))
	} else {
		for _, key := range w.run {
			w.note(w.changes.Delete(key, nil))
		}
	}
	w.run = w.run[:0]
}

func (w *cellWriter) note(err error) { w.err = cmp.Or(w.err, err) }
