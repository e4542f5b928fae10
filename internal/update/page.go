package update

import (
	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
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

// Decode sets r to the cells and tombstones that the item writes, which for most kinds are none.
func (i Item) Decode(r *row.Row) error {
	switch i.Kind {
	case Merge:
		return r.DecodeDelta(i.Body, i.Stamp)
	case Replace:
		return r.DecodeImage(i.Body)
	}
	r.Reset()
	return nil
}
