package lsm

import (
	"bytes"

	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
)

// annex reads the spilled cells and range tombstones of a row, in the same view
// as the iterator that found its head. It implements row.Annex.
type annex struct {
	view *pebble.Iterator
	// prefix starts every key of the annex.
	prefix []byte
	// cells and ranges are clones of view, made when first needed and kept from
	// row to row.
	cells, ranges *pebble.Iterator
	lower, upper  []byte

	reversed bool
	point    bool // cells is on a single key
	cell     row.Cell

	// The answer of Covering is cover, if covered, throughout the span known.
	// It saves a seek per cell.
	hasKnown bool
	known    row.Span
	covered  bool
	cover    row.Range
}

// open turns to a row. The view must be the same until Close.
func (a *annex) open(view *pebble.Iterator, head []byte) {
	a.view, a.prefix, a.hasKnown = view, keys.AppendAnnex(a.prefix[:0], head), false
}

// Close closes the clones.
func (a *annex) Close() (err error) {
	for _, iter := range [...]*pebble.Iterator{a.cells, a.ranges} {
		if iter != nil {
			closeInto(&err, iter)
		}
	}
	a.view, a.cells, a.ranges = nil, nil, nil
	return err
}

// confine bounds one of the clones by a.lower and a.upper.
func (a *annex) confine(iter **pebble.Iterator) (err error) {
	if *iter == nil {
		if *iter, err = a.view.Clone(pebble.CloneOptions{}); err != nil {
			return err
		}
	}
	(*iter).SetBounds(a.lower, a.upper)
	return nil
}

func (a *annex) Seek(span row.Span, reversed bool) (*row.Cell, error) {
	a.reversed = reversed
	if span.IsPoint() {
		return a.cellAt(span.Start)
	}
	a.point = false
	a.lower = keys.AppendCell(a.lower[:0], a.prefix, span.Start)
	if len(span.End) > 0 {
		a.upper = keys.AppendCell(a.upper[:0], a.prefix, span.End)
	} else {
		a.upper = keys.AppendRanges(a.upper[:0], a.prefix)
	}
	if err := a.confine(&a.cells); err != nil {
		return nil, err
	}
	if reversed {
		return a.currentCell(a.cells.Last())
	}
	return a.currentCell(a.cells.First())
}

func (a *annex) Next() (*row.Cell, error) {
	switch {
	case a.point:
		return nil, nil
	case a.reversed:
		return a.currentCell(a.cells.Prev())
	default:
		return a.currentCell(a.cells.Next())
	}
}

// cellAt returns the cell with this sort key, or nil. It consults bloom filters.
func (a *annex) cellAt(sortKey []byte) (*row.Cell, error) {
	a.point = true
	a.lower = keys.AppendCell(a.lower[:0], a.prefix, sortKey)
	a.upper = append(append(a.upper[:0], a.lower...), 0)
	if err := a.confine(&a.cells); err != nil {
		return nil, err
	}
	return a.currentCell(a.cells.SeekPrefixGE(a.lower))
}

func (a *annex) currentCell(valid bool) (*row.Cell, error) {
	if !valid {
		return nil, a.cells.Error()
	}
	value, err := a.cells.ValueAndErr()
	if err != nil {
		return nil, err
	}
	return &a.cell, a.cell.DecodeSpilled(keys.InAnnex(a.prefix, a.cells.Key()), value)
}

func (a *annex) Covering(key []byte) (*row.Range, error) {
	if !a.hasKnown || !a.known.Contains(key) {
		if err := a.findCover(key); err != nil {
			return nil, err
		}
	}
	if a.covered {
		return &a.cover, nil
	}
	return nil, nil
}

// findCover finds the tombstone or the gap that key lies in.
func (a *annex) findCover(key []byte) error {
	a.hasKnown = false
	found, err := a.seekRange(key)
	if err != nil {
		return err
	}
	span := row.Span{Start: key}
	if a.covered = found && a.cover.Contains(key); a.covered {
		span = a.cover.Span
	} else if found {
		span.End = a.cover.Start
	}
	a.known.End = append(a.known.End[:0], span.End...)
	if !a.covered && a.reversed {
		// Going down, what matters is where the gap starts.
		if span.Start = nil; a.ranges.Prev() {
			span.Start = keys.InAnnex(a.prefix, a.ranges.Key())
		}
	}
	a.known.Start = append(a.known.Start[:0], span.Start...)
	a.hasKnown = true
	return a.ranges.Error()
}

// eachRange visits the spilled range tombstones that overlap span, until visit
// returns false. Each is valid only during its visit.
func (a *annex) eachRange(span row.Span, visit func(*row.Range) bool) error {
	a.hasKnown = false
	found, err := a.seekRange(span.Start)
	for found && a.cover.Overlaps(span) && visit(&a.cover) {
		found, err = a.currentRange(a.ranges.Next())
	}
	return err
}

// overlapping returns copies of the spilled range tombstones that overlap any
// of the given ones, which must ascend.
func (a *annex) overlapping(ranges ...row.Range) (stored []row.Range, err error) {
	for i := 0; i < len(ranges) && err == nil; i++ {
		err = a.eachRange(ranges[i].Span, func(r *row.Range) bool {
			if len(stored) == 0 || !bytes.Equal(stored[len(stored)-1].End, r.End) {
				stored = append(stored, r.Clone())
			}
			return true
		})
	}
	return stored, err
}

// bounds returns the bounds of all keys of the annex.
func (a *annex) bounds() (lower, upper []byte) {
	return keys.AppendCell(nil, a.prefix, nil), keys.AppendRowEnd(nil, a.prefix)
}

// seekRange sets a.cover to the first range tombstone that ends after key.
func (a *annex) seekRange(key []byte) (found bool, err error) {
	a.lower, a.upper = keys.AppendRanges(a.lower[:0], a.prefix), keys.AppendRowEnd(a.upper[:0], a.prefix)
	if err := a.confine(&a.ranges); err != nil {
		return false, err
	}
	a.lower = keys.AppendRangeAfter(a.lower[:0], a.prefix, key)
	return a.currentRange(a.ranges.SeekGE(a.lower))
}

func (a *annex) currentRange(valid bool) (found bool, err error) {
	if !valid {
		return false, a.ranges.Error()
	}
	value, err := a.ranges.ValueAndErr()
	if err == nil {
		err = a.cover.DecodeSpilled(keys.InAnnex(a.prefix, a.ranges.Key()), value)
	}
	return err == nil, err
}
