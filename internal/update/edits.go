package update

import (
	"bytes"
	"math"
	"slices"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Decoder turns pages into edits. These point into the page, and their slices of cells and edits
// into memory that its next call reuses, as a reader may get tens of thousands a second.
type Decoder struct {
	Partitioner ring.Partitioner

	edits []table.Edit
	cells []table.Cell
	delta row.Row
}

// Edits returns what each write of a page has done to each row.
func (d *Decoder) Edits(p Page) ([]table.Edit, error) { return d.decode(p, math.MinInt64) }

// Rows is Edits for a page of whole rows, which it gives with the cells that are live at now.
func (d *Decoder) Rows(p Page, now table.Stamp) ([]table.Edit, error) {
	edits, err := d.decode(p, now)
	for i := range edits {
		edits[i].Snapshot = true
	}
	return slices.DeleteFunc(edits, func(e table.Edit) bool { return len(e.Cells) == 0 }), err
}

func (d *Decoder) decode(p Page, now table.Stamp) ([]table.Edit, error) {
	var rowKeys, head []byte
	var first int
	d.edits, d.cells = d.edits[:0], d.cells[:0]
	err := p.Each(func(item Item) (err error) {
		if item.Kind == Sweep {
			return nil
		}
		if n := len(d.edits); n == 0 || d.edits[n-1].Stamp != item.Stamp || !bytes.Equal(head, item.Head) {
			start := len(rowKeys)
			if rowKeys, err = keys.AppendRowKey(rowKeys, d.Partitioner, item.Head); err != nil {
				return err
			}
			d.edits, head, first = append(d.edits, table.Edit{Key: slices.Clip(rowKeys[start:]), Stamp: item.Stamp}), item.Head, len(d.cells)
		}
		edit := &d.edits[len(d.edits)-1]
		if item.Kind == Deletes {
			edit.Deletes, err = parseDeletes(edit.Deletes, item.Body, item.Stamp)
			return err
		}
		edit.Snapshot, err = edit.Snapshot || item.Kind == Replace, item.Decode(&d.delta)
		for i := range d.delta.Cells {
			if c := &d.delta.Cells[i]; c.LiveAt(now) {
				d.cells = append(d.cells, c.Public())
			}
		}
		if len(d.cells) > first {
			edit.Cells = slices.Clip(d.cells[first:])
		}
		return err
	})
	return d.edits, err
}
