package lsm

import (
	"bytes"
	"slices"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Clear removes the rows of a span from some tables, tombstones included, and frees
// their space in the background. Their index entries are left to the sweeper. It
// looks at the store, so no change to those rows may precede it in the batch.
func (b *Batch) Clear(defs []*table.Def, span ring.Range) {
	b.note(b.store.use(func(g *generation) (err error) {
		l := &loader{}
		if l.view, err = newIterator(g.db, nil, nil); err != nil {
			return err
		}
		defer closeInto(&err, l)
		for _, def := range defs {
			all, err := l.boundsOf(b.store.partitioner, def.ID, span)
			if err != nil {
				return err
			}
			for _, bounds := range all {
				if l.view.SetBounds(bounds.Lower, bounds.Upper); l.view.First() {
					b.note(b.changes.DeleteRange(bounds.Lower, bounds.Upper, nil))
					b.note(b.changes.Set(keys.Cleared(bounds.Lower), bounds.Upper, nil))
					b.cleared = append(b.cleared, bounds)
				}
				b.note(l.view.Error())
			}
		}
		return nil
	}))
}

// boundsOf returns where a table has its keys for the rows of a span, in order.
func (l *loader) boundsOf(p ring.Partitioner, id table.ID, span ring.Range) ([]keys.Bounds, error) {
	lower, upper := keys.Rows(p, id, span, nil)
	inner, edges := keys.Detached(p, id, span)
	all := []keys.Bounds{{Lower: lower, Upper: upper}, inner}
	for _, edge := range slices.DeleteFunc(edges, keys.Bounds.Empty) {
		l.view.SetBounds(edge.Lower, edge.Upper)
		err := l.eachRow(func() (bool, error) {
			if l.row.Head.Spill.Exists && keys.IsDetached(l.annex.prefix) {
				lower, upper := l.annex.bounds()
				all = append(all, keys.Bounds{Lower: lower, Upper: upper})
			}
			return true, nil
		})
		if err != nil {
			return nil, err
		}
	}
	all = slices.DeleteFunc(all, keys.Bounds.Empty)
	slices.SortFunc(all, func(a, b keys.Bounds) int { return bytes.Compare(a.Lower, b.Lower) })
	return all, nil
}

// forgetCleared takes the rows that a batch has cleared out of the cache, and spares the rest.
func (g *generation) forgetCleared(cleared []keys.Bounds) {
	g.rows.Forget(g.cacheOwner(), func(head []byte) bool {
		return slices.ContainsFunc(cleared, func(b keys.Bounds) bool { return b.Contains(head) })
	})
}
