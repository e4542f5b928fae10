package row

import (
	"bytes"
	"cmp"
	"math"

	"github.com/acazoo/acazoo/table"
)

// EachStanding visits the version that stands of each column in a span, unless a row or range
// tombstone hides it, until visit returns false. A cell is valid only during its visit.
func (v View) EachStanding(span Span, visit func(*Cell) bool) error {
	keepAll := Sweep{Span: span, Now: math.MinInt64, Horizon: math.MinInt64}
	return keepAll.Columns(v, func(column Column) bool {
		c := cmp.Or(column.InHead, column.InAnnex)
		return c == nil || visit(c)
	})
}

// AppendImage appends a delta that, committed at stamp, gives an empty row all that stands in a
// span of this one. It takes the annex's range tombstones there. Once it has passed budgetBytes
// it stops, and returns the sort key to go on from. Otherwise that is the span's end.
func (v View) AppendImage(dst []byte, stamp table.Stamp, span Span, spilled []Range, budgetBytes int) (_, next []byte, err error) {
	e := encoder{buf: dst, last: Clock{Stamp: stamp}}
	e.row(&Row{Deleted: v.Head.Deleted, Deletion: v.Head.Deletion, Ranges: Overlay(nil, spilled, v.Head.Ranges)})
	start, next := len(e.buf), span.End
	err = v.EachStanding(span, func(c *Cell) bool {
		if len(e.buf) > start && len(e.buf)-start+len(c.Value) > budgetBytes {
			next = bytes.Clone(c.Key)
			return false
		}
		e.cell(c)
		e.bytes(c.Key)
		return true
	})
	return e.buf, next, err
}
