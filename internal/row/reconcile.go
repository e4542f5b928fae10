package row

import (
	"bytes"
	"cmp"
	"math"

	"github.com/acazoo/acazoo/table"
)

const stampsPerSecond = 1_000_000

// Resolve returns the version of a column that stands once the later versions,
// in commit order, have met the current one, which may be nil.
//
// Ties make this depend on the order, so current must sum up every earlier
// write to the column. Meeting a version for a second time changes nothing.
func Resolve(current *Cell, later []Cell) *Cell {
	for i := range later {
		if current == nil || later[i].replaces(current) {
			current = &later[i]
		}
	}
	return current
}

// replaces reports whether c wins against a version committed before it.
func (c *Cell) replaces(old *Cell) bool {
	switch {
	case c.Timestamp != old.Timestamp:
		return c.Timestamp > old.Timestamp
	case c.Deleted:
		return !old.Deleted || c.Stamp >= old.Stamp
	case !old.LiveAt(c.Stamp):
		// Judged at c's commit, since that moment is the same on every replica.
		return false
	}
	return cmp.Or(
		compareSigned(c.Value, old.Value),
		cmp.Compare(c.Expiry(), old.Expiry()),
		cmp.Compare(c.Stamp, old.Stamp),
	) >= 0
}

// LiveAt reports whether c is a value that has not expired by now.
func (c *Cell) LiveAt(now table.Stamp) bool {
	return !c.Deleted && (c.TTL == 0 || now < c.Expiry())
}

// Expiry returns the first moment at which c is no longer live.
func (c *Cell) Expiry() table.Stamp {
	if c.TTL == 0 {
		return math.MaxInt64
	}
	return c.Stamp + table.Stamp(c.TTL)*stampsPerSecond
}

// compareSigned orders values as strings of signed bytes, a prefix first.
func compareSigned(a, b []byte) int {
	for i := range min(len(a), len(b)) {
		if a[i] != b[i] {
			return cmp.Compare(int8(a[i]), int8(b[i]))
		}
	}
	return cmp.Compare(len(a), len(b))
}

// FirstColumn splits sorted cells into the versions of the first column and
// the rest. There must be a cell.
func FirstColumn(cells []Cell) (versions, rest []Cell) {
	n := 1
	for n < len(cells) && bytes.Equal(cells[n].Key, cells[0].Key) {
		n++
	}
	return cells[:n], cells[n:]
}

// lastColumn is FirstColumn from the other end.
func lastColumn(cells []Cell) (versions, rest []Cell) {
	n := len(cells) - 1
	for n > 0 && bytes.Equal(cells[n-1].Key, cells[n].Key) {
		n--
	}
	return cells[n:], cells[:n]
}

// resolveTies leaves one version of each column.
func (r *Row) resolveTies() {
	resolved := r.Cells[:0]
	for rest := r.Cells; len(rest) > 0; {
		var versions []Cell
		versions, rest = FirstColumn(rest)
		resolved = append(resolved, *Resolve(nil, versions))
	}
	r.Cells = resolved
}
