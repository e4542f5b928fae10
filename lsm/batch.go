package lsm

import (
	"bytes"
	"cmp"
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/table"
)

// Batch gathers changes that take effect together, in the order given. It copies
// its arguments. After one change has failed, Commit fails too.
type Batch struct {
	store *Store
	// stages come first, and then changes. Only sweeps and replacements make stages.
	stages  []stage
	changes *pebble.Batch
	err     error
	folds   folds
	drops   bool
	cleared []keys.Bounds
	// tables are files to take in before all else.
	tables [][]byte

	buf    []byte
	delta  row.Row
	cached row.Merger
}

// stage is changes that need no reading, and then removals that must see them.
type stage struct {
	changes  *pebble.Batch
	removals []removal
	// heads are the rows that the removals concern.
	heads [][]byte
}

// NewBatch starts a batch. It is for the writer alone, and abandons the
// previous batch if that was not committed.
func (s *Store) NewBatch() *Batch {
	s.batch.reset()
	return &s.batch
}

func (b *Batch) reset() {
	b.changes.Reset()
	b.folds.reset()
	b.drops, b.cleared, b.tables = false, nil, nil
	// The delta points into the caller's updates, and is as large as the largest.
	b.delta, b.stages, b.err = row.Row{}, nil, nil
}

// Apply adds updates from [AppendUpdate], [Store.AppendIndexEntries] or
// [Store.AppendSweep] with their commit stamp, which must not be below that of
// any update applied before.
func (b *Batch) Apply(updates []byte, stamp table.Stamp) error {
	b.note(update.Each(updates, func(kind byte, head, body []byte) (err error) {
		// Bad bytes must stop here: once stored, they would fail every compaction.
		if b.buf, err = keys.AppendRowKey(b.buf[:0], b.store.partitioner, head); err != nil {
			return err
		}
		switch kind {
		case update.Merge:
			return b.merge(head, body, stamp)
		case update.Index:
			return b.index(head, body)
		case update.Replace:
			b.folds.consider(head, len(body), b.store.live.Load().flushes.Load())
			return b.remove(kind, head, body, stamp)
		case update.Deletes:
			return nil
		default:
			return b.remove(kind, head, body, stamp)
		}
	}))
	return b.err
}

func (b *Batch) merge(head, delta []byte, stamp table.Stamp) error {
	if err := b.delta.DecodeDelta(delta, stamp); err != nil {
		return err
	}
	b.folds.consider(head, len(delta), b.store.live.Load().flushes.Load())
	op := b.changes.MergeDeferred(len(head), row.StampSize+len(delta))
	copy(op.Key, head)
	row.AppendStamp(op.Value[:0], stamp)
	copy(op.Value[row.StampSize:], delta)
	return op.Finish()
}

func (b *Batch) index(head, terms []byte) error {
	for len(terms) > 0 {
		var term []byte
		if term, terms = keys.CutTerm(terms); term == nil {
			return update.ErrMalformed
		}
		b.buf = keys.AppendEntry(b.buf[:0], term, head)
		if err := b.changes.Set(b.buf, nil, nil); err != nil {
			return err
		}
	}
	return nil
}

// remove leaves a removal for Commit to evaluate.
func (b *Batch) remove(kind byte, head, body []byte, stamp table.Stamp) error {
	head = bytes.Clone(head)
	r, err := parseRemoval(kind, head, bytes.Clone(body), stamp)
	if err != nil {
		return err
	}
	if len(b.stages) == 0 || !b.changes.Empty() {
		b.stages, b.changes = append(b.stages, stage{changes: b.changes}), new(pebble.Batch)
	}
	last := &b.stages[len(b.stages)-1]
	last.removals, last.heads = append(last.removals, r), append(last.heads, head)
	return nil
}

// SetRecord stores a record: state of the caller's own that is replicated with
// the tables, in a key space apart from them.
func (b *Batch) SetRecord(key, value []byte) {
	b.buf = keys.AppendRecord(b.buf[:0], key)
	b.note(b.changes.Set(b.buf, value, nil))
}

// DeleteRecord removes a record, if it exists.
func (b *Batch) DeleteRecord(key []byte) {
	b.buf = keys.AppendRecord(b.buf[:0], key)
	b.note(b.changes.Delete(b.buf, nil))
}

// DropTable removes all rows of a table, tombstones included, or all entries of
// an index. Their space is freed in the background.
func (b *Batch) DropTable(id table.ID) {
	for _, owned := range keys.Owned(id) {
		b.note(b.changes.DeleteRange(owned.Lower, owned.Upper, nil))
	}
	b.note(b.changes.Set(keys.Dropped(id), nil, nil))
	b.drops = true
}

// Commit applies the batch and moves the store to the position, atomically but
// not yet durably. After an error, [Store.Applied] tells whether it did.
//
// Once the store has failed to write a file, every Commit fails until it is
// opened again.
func (b *Batch) Commit(position Position) error {
	defer b.reset()
	b.buf = position.append(b.buf[:0])
	if b.note(b.changes.Set(keys.Position(), b.buf, nil)); b.err != nil {
		return b.err
	}
	return b.store.use(func(g *generation) error {
		if err := g.awaitRoom(); err != nil {
			return err
		}
		for _, file := range b.tables {
			if err := b.store.ingest(g, file); err != nil {
				return err
			}
		}
		changes := b.changes.Reader() // Pebble may take a large batch's memory over
		if err := b.write(g); err != nil {
			return err
		}
		if err := cmp.Or(b.forgetSwept(g), b.refreshRows(g, changes)); err != nil {
			return err
		}
		g.applied.Store(new(position))
		if b.drops {
			g.forgetRows()
		} else if len(b.cleared) > 0 {
			g.forgetCleared(b.cleared)
		}
		if b.drops || len(b.cleared) > 0 {
			g.lastRemoval = position
			signal(g.dropped)
		}
		if err := b.folds.run(g, b.store.isPartial); err != nil {
			return fmt.Errorf("fold rows: %w", err)
		}
		return nil
	})
}

// write applies the stages and the changes as one Pebble batch.
func (b *Batch) write(g *generation) (err error) {
	if len(b.stages) == 0 {
		return g.apply(b.changes)
	}
	// An indexed batch can be read through, but is slower to fill.
	whole := g.db.NewIndexedBatch()
	defer closeInto(&err, whole)
	for _, s := range b.stages {
		if err := whole.Apply(s.changes, nil); err != nil {
			return err
		}
		for _, r := range s.removals {
			if err := r.apply(whole); err != nil {
				return fmt.Errorf("sweep: %w", err)
			}
		}
	}
	if err := whole.Apply(b.changes, nil); err != nil {
		return err
	}
	return g.apply(whole)
}

func (b *Batch) note(err error) {
	if b.err == nil {
		b.err = err
	}
}
