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

// Page is a run of updates to rows, each after its commit stamp.
type Page []byte

// Item is one update of a page, and points into that.
type Item struct {
	Stamp      table.Stamp
	Kind       byte
	Head, Body []byte
	// Update is the whole of it, less the stamp.
	Update []byte
}

// headPrefixBytes is the part of a head that names its table.
const headPrefixBytes = 5

// With returns the page with those of some updates added that concern the rows of the tables
// that pass.
func (p Page) With(updates []byte, stamp table.Stamp, passes func(table.ID) bool) (Page, error) {
	err := Each(updates, func(kind byte, head, body []byte) error {
		if kind != Index && kind != Unindex && len(head) > headPrefixBytes && passes(keys.ID(head)) {
			p = Append(row.AppendStamp(p, stamp), kind, head, body)
		}
		return nil
	})
	return p, err
}

// Each visits the items in order.
func (p Page) Each(visit func(Item) error) error {
	for rest := []byte(p); len(rest) > 0; {
		var item Item
		item.Stamp, item.Update = CutStamp(rest)
		if item.Kind, item.Head, item.Body, rest = cut(item.Update); len(item.Head) <= headPrefixBytes || len(item.Body) == 0 {
			return ErrMalformed
		}
		item.Update = item.Update[:len(item.Update)-len(rest)]
		if err := visit(item); err != nil {
			return err
		}
	}
	return nil
}

// Keep returns a page of the items that pass.
func (p Page) Keep(passes func(Item) bool) (kept Page, err error) {
	err = p.Each(func(item Item) error {
		if passes(item) {
			kept = append(row.AppendStamp(kept, item.Stamp), item.Update...)
		}
		return nil
	})
	return kept, err
}

// Edits returns what each write of the page has done to each row. They point into the page.
func (p Page) Edits(partitioner ring.Partitioner) ([]table.Edit, error) {
	return p.edits(partitioner, math.MinInt64)
}

// Rows is Edits for a page of whole rows, which it gives with the cells that are live at now.
func (p Page) Rows(partitioner ring.Partitioner, now table.Stamp) ([]table.Edit, error) {
	edits, err := p.edits(partitioner, now)
	for i := range edits {
		edits[i].Snapshot = true
	}
	return slices.DeleteFunc(edits, func(e table.Edit) bool { return len(e.Cells) == 0 }), err
}

func (p Page) edits(partitioner ring.Partitioner, now table.Stamp) ([]table.Edit, error) {
	// The edits share their arrays, as a reader may get tens of thousands a second.
	const bytesPerCell = 100
	var (
		edits   []table.Edit
		cells   = make([]table.Cell, 0, len(p)/bytesPerCell)
		rowKeys []byte
		head    []byte
		first   int
		delta   row.Row
	)
	err := p.Each(func(item Item) (err error) {
		if item.Kind != Merge && item.Kind != Deletes {
			return nil
		}
		if len(edits) == 0 || edits[len(edits)-1].Stamp != item.Stamp || !bytes.Equal(head, item.Head) {
			start := len(rowKeys)
			if rowKeys, err = keys.AppendRowKey(rowKeys, partitioner, item.Head); err != nil {
				return err
			}
			edits, head, first = append(edits, table.Edit{Key: slices.Clip(rowKeys[start:]), Stamp: item.Stamp}), item.Head, len(cells)
		}
		edit := &edits[len(edits)-1]
		if item.Kind == Deletes {
			edit.Deletes, err = parseDeletes(edit.Deletes, item.Body, item.Stamp)
			return err
		}
		err = delta.DecodeDelta(item.Body, item.Stamp)
		for i := range delta.Cells {
			if c := &delta.Cells[i]; c.LiveAt(now) {
				cells = append(cells, c.Public())
			}
		}
		if len(cells) > first {
			edit.Cells = slices.Clip(cells[first:])
		}
		return err
	})
	return edits, err
}
