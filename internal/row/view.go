package row

import (
	"bytes"

	"github.com/acazoo/acazoo/table"
)

// Annex reads the spilled part of a wide row. What a method returns is valid
// until the same kind of thing is asked for again.
type Annex interface {
	// Seek returns the first cell in the span, or the last if reversed, or nil.
	Seek(span Span, reversed bool) (*Cell, error)
	// Next returns the following cell in that span and direction, or nil.
	Next() (*Cell, error)
	// Covering returns the range tombstone that contains key, or nil.
	Covering(key []byte) (*Range, error)
}

// View is all of a row. Annex is used only if Head says that there is one.
type View struct {
	Head  *Row
	Annex Annex
}

// Live returns the cell that a read of one column finds, or nil.
func (v View) Live(key []byte, now table.Stamp) (_ *Cell, err error) {
	span := Point(key)
	var spilled *Cell
	if v.Head.Wide() {
		if spilled, err = v.Annex.Seek(span, false); err != nil {
			return nil, err
		}
	}
	c := Resolve(spilled, span.within(v.Head.Cells))
	if c == nil || !c.LiveAt(now) {
		return nil, nil
	}
	if hidden, _, err := v.hides(c); hidden || err != nil {
		return nil, err
	}
	return c, nil
}

// hides reports whether a row or range tombstone hides c, and if it found a
// range tombstone to do so, which.
func (v View) hides(c *Cell) (hidden bool, by *Range, err error) {
	if v.Head.deletes(c.Timestamp) {
		return true, nil, nil
	}
	if by = hiding(v.Head.Ranges, c); by != nil {
		return true, by, nil
	}
	if !v.Head.Wide() || !v.Head.Spill.HasRanges {
		return false, nil, nil
	}
	if by, err = v.Annex.Covering(c.Key); by == nil || c.Timestamp > by.Timestamp {
		return false, nil, err
	}
	return true, by, nil
}

// nextColumn returns the versions of the column that comes next: the annex's,
// if that is spilled, and those among the head's cells.
func nextColumn(spilled *Cell, cells []Cell, reversed bool) (older *Cell, newer, rest []Cell) {
	if len(cells) == 0 {
		return spilled, nil, nil
	}
	if reversed {
		newer, rest = lastColumn(cells)
	} else {
		newer, rest = FirstColumn(cells)
	}
	if spilled == nil {
		return nil, newer, rest
	}
	switch order := bytes.Compare(spilled.Key, newer[0].Key); {
	case order == 0:
		return spilled, newer, rest
	case order < 0 != reversed:
		return spilled, nil, cells
	default:
		return nil, newer, rest
	}
}
