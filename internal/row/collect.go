package row

import (
	"bytes"
	"errors"
	"slices"

	"github.com/acazoo/acazoo/table"
)

// CellOverhead is what a cell counts towards a result's size beyond its names
// and value: about the memory of a table.Cell.
const CellOverhead = 96

// ErrTooLarge is the error for a result that outgrows its limit in bytes.
var ErrTooLarge = errors.New("result too large")

// terms are what a slice asks of its result.
type terms struct {
	limit    int
	maxBytes int
	// wholeSupers makes limit count super columns, whose own columns ascend.
	wholeSupers bool
	reversed    bool
}

// collector gathers a result in memory that it reuses, so that the result
// itself takes two allocations of exactly the right size.
type collector struct {
	terms
	// countOnly keeps no cells.
	countOnly bool
	full      bool
	columns   int

	cells []table.Cell // point into buf, or into what it outgrew
	buf   []byte

	supers     int
	superKey   []byte // of the latest super column
	superStart int    // where it starts in cells
}

func (c *collector) reset() {
	if len(c.buf)+len(c.cells)*CellOverhead > MaxReusedBytes {
		c.cells, c.buf = nil, nil
	}
	*c = collector{terms: c.terms, cells: c.cells[:0], buf: c.buf[:0], superKey: c.superKey[:0]}
}

func (c *collector) add(cell *Cell) error {
	if superKey := cell.Key[:cell.Split]; !bytes.Equal(superKey, c.superKey) {
		if c.full = c.limit > 0 && c.supers == c.limit; c.full {
			return nil
		}
		c.endSuper()
		c.supers++
		c.superKey = append(c.superKey[:0], superKey...)
	}
	c.columns++
	c.full = !c.wholeSupers && c.columns == c.limit
	if c.countOnly {
		return nil
	}
	size := len(c.buf) + len(cell.Super) + len(cell.Name) + len(cell.Value) + (len(c.cells)+1)*CellOverhead
	if c.maxBytes > 0 && size > c.maxBytes {
		return ErrTooLarge
	}
	c.cells = append(c.cells, table.Cell{
		Super:     keep(&c.buf, cell.Super),
		Name:      keep(&c.buf, cell.Name),
		Value:     keep(&c.buf, cell.Value),
		Timestamp: cell.Timestamp,
		TTL:       cell.TTL,
		Version:   cell.Stamp,
	})
	return nil
}

// count returns the size of the result, in the unit of its limit.
func (c *collector) count() int {
	if c.wholeSupers {
		return c.supers
	}
	return c.columns
}

// endSuper puts the latest super column in order. Its cells may spell its name
// in ways that only compare equal; all take the first one's, so that callers
// can group them by bytes.
func (c *collector) endSuper() {
	cells := c.cells[c.superStart:]
	if c.wholeSupers && c.reversed {
		slices.Reverse(cells)
	}
	for i := range cells {
		cells[i].Super = cells[0].Super
	}
	c.superStart = len(c.cells)
}

func (c *collector) finish() []table.Cell {
	if len(c.cells) == 0 {
		return nil
	}
	if c.supers > 0 {
		c.endSuper()
	}
	cells, buf := slices.Clone(c.cells), make([]byte, 0, len(c.buf))
	var super []byte
	for i := range cells {
		cell := &cells[i]
		if !bytes.Equal(cell.Super, super) {
			super = keep(&buf, cell.Super)
		}
		cell.Super, cell.Name, cell.Value = super, keep(&buf, cell.Name), keep(&buf, cell.Value)
	}
	return cells
}

// keep copies b to the end of buf. Appending to the copy leaves buf alone.
func keep(buf *[]byte, b []byte) []byte {
	start := len(*buf)
	*buf = append(*buf, b...)
	return slices.Clip((*buf)[start:])
}
