package lsm

import (
	"bytes"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/table"
)

// AppendSweep takes one step in a pass over a table and then its indexes, without
// changing the store. It reads about budgetBytes, and appends updates that reclaim
// what is dead at now: expired values, hidden cells, tombstones past their grace,
// empty rows and stale index entries. Cursors are as for [Store.AppendIndexEntries],
// and stay valid on any replica and for any later definition of the table.
//
// The updates are evaluated when they are applied, so any writes may come first.
// They never change what a read returns at or after now.
func (s *Store) AppendSweep(dst []byte, def *table.Def, from []byte, now table.Stamp, budgetBytes int) (updates, next []byte, err error) {
	step, err := newStep(dst, from, budgetBytes)
	if err != nil {
		return nil, nil, err
	}
	lower, upper := keys.Table(def.ID)
	err = s.eachRow(&Query{Def: def}, step.resume(lower), upper, func(r *reader) (bool, error) {
		return sweepRow(step, r, row.NewSweep(now, def.GCGraceSeconds))
	})
	// Entries sort after rows and by index, so one cursor serves them all.
	for _, column := range indexedColumns(def) {
		if err == nil && step.next == nil {
			err = s.sweepIndex(step, def, &column, now)
		}
	}
	return step.finish(err)
}

// sweepRow surveys as much of the current row as the budget allows.
//
// It reads even an annex that is known to be all dead: what it has read is what
// bounds the work of a replica that cannot know as much.
func sweepRow(step *step, r *reader, sweep row.Sweep) (more bool, err error) {
	if !step.enter(r.head, len(r.stored)) {
		return false, nil
	}
	if bytes.Equal(r.head, step.from.key) {
		sweep.Start = step.from.sortKey
	}
	if r.row.Head.Spill.Exists {
		step.spentBytes += annexCostBytes
	}
	ranges, rangeBytes, err := surveyRanges(&r.loader, &sweep, step.leftBytes())
	if err != nil {
		return false, err
	}
	reclaims, cellBytes, err := surveyCells(r, &sweep, step.leftBytes())
	if err != nil {
		return false, err
	}
	step.spentBytes += rangeBytes + cellBytes
	if reclaims || sweep.PurgesTombstones(r.row.Head, ranges) {
		step.emit(update.Sweep, r.head, appendRowSweep(nil, &sweep))
	}
	if len(sweep.End) > 0 {
		step.stopAt(cursor{r.head, sweep.End})
	}
	return step.next == nil, nil
}

// surveyRanges returns the spilled range tombstones in the sweep's span, which it
// ends early if they exceed the budget.
func surveyRanges(r *loader, sweep *row.Sweep, budgetBytes int) (ranges []row.Range, readBytes int, err error) {
	if !r.row.Head.Spill.HasRanges {
		return nil, 0, nil
	}
	err = r.annex.eachRange(sweep.Span, func(t *row.Range) bool {
		if readBytes > 0 && readBytes >= budgetBytes {
			sweep.End = ranges[len(ranges)-1].End
			return false
		}
		ranges = append(ranges, t.Clone())
		readBytes += keyCostBytes + len(t.Start) + len(t.End)
		return true
	})
	return ranges, readBytes, err
}

// surveyCells reports whether the sweep reclaims any cell in its span, which it
// ends early if the spilled ones exceed the budget.
func surveyCells(r *reader, sweep *row.Sweep, budgetBytes int) (reclaims bool, readBytes int, err error) {
	err = sweep.Columns(r.row, func(c row.Column) bool {
		if c.Spilled != nil {
			if readBytes > 0 && readBytes >= budgetBytes {
				sweep.End = bytes.Clone(c.Spilled.Key)
				return false
			}
			readBytes += keyCostBytes + len(c.Spilled.Key) + len(c.Spilled.Value)
		}
		reclaims = reclaims || c.Reclaimed
		return true
	})
	return reclaims, readBytes, err
}
