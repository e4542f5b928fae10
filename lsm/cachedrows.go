package lsm

import (
	"bytes"
	"slices"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/batchrepr"

	"github.com/acazoo/acazoo/lsm/internal/rowcache"
)

func (g *generation) cacheOwner() rowcache.Owner { return rowcache.Owner(g.rowOwner.Load()) }

// forgetRows drops all of the generation's cached rows.
func (g *generation) forgetRows() { g.rowOwner.Store(uint64(g.rows.NewOwner())) }

// findCached is find through the row cache. It opens a view only if it must.
func (r *reader) findCached(pending []Pending) (err error) {
	g := r.generation
	owner := g.cacheOwner()
	cached, ticket := g.rows.Get(owner, r.head)
	if cached != nil {
		g.counters.rowHits.Add(1)
		return r.load(cached, pending)
	}
	g.counters.rowMisses.Add(1)
	if r.view, err = newIterator(g.db, nil, nil); err != nil {
		return err
	}
	stored, err := lookUp(r.view, r.head)
	if err == nil {
		err = r.load(stored, pending)
	}
	if err == nil && r.cacheable() {
		g.noteMiss()
		g.rows.Fill(owner, r.head, stored, ticket)
	}
	return err
}

func (l *loader) cacheable() bool {
	return l.stored != nil && !l.row.Head.Wide() && len(l.stored) <= defaultFoldPolicy.spillBytes
}

// rowDelta is one merge of a batch.
type rowDelta struct{ head, delta []byte }

// refreshRows merges the deltas of a batch that has been applied into the cached
// rows. A reader may have filled one in with them already, which does no harm.
// All of a row's deltas go in at once, since one atomic write may have several.
func (b *Batch) refreshRows(g *generation, changes batchrepr.Reader) error {
	var room [128]rowDelta
	deltas := room[:0]
	for {
		kind, head, delta, more, err := changes.Next()
		if err != nil {
			return err
		} else if !more {
			break
		}
		if kind == pebble.InternalKeyKindMerge {
			deltas = append(deltas, rowDelta{head, delta})
		}
	}
	slices.SortStableFunc(deltas, func(a, b rowDelta) int { return bytes.Compare(a.head, b.head) })
	for owner := g.cacheOwner(); len(deltas) > 0; {
		head, n := deltas[0].head, 1
		for n < len(deltas) && bytes.Equal(deltas[n].head, head) {
			n++
		}
		g.rows.Change(owner, head, func(cached []byte) []byte { return b.mergeCached(cached, deltas[:n]) })
		deltas = deltas[n:]
	}
	return nil
}

// mergeCached returns the row with the deltas on top, or nil if it is no longer fit to cache.
func (b *Batch) mergeCached(cached []byte, deltas []rowDelta) []byte {
	merger := &b.cached
	// After a sweep in the same batch, a delta could bring back what it had removed.
	if merger.Reset(); len(b.stages) > 0 || merger.Add(cached) != nil {
		return nil
	}
	for _, d := range deltas {
		if len(d.delta) > defaultFoldPolicy.spillBytes || merger.Add(d.delta) != nil {
			return nil
		}
	}
	if b.buf = merger.Merge(true).Append(b.buf[:0]); len(b.buf) > defaultFoldPolicy.spillBytes {
		return nil
	}
	return b.buf
}

// forgetSwept drops the rows that a batch's sweeps, and the writes among them, have changed.
func (b *Batch) forgetSwept(g *generation) error {
	for _, s := range b.stages {
		if err := b.refreshRows(g, s.changes.Reader()); err != nil {
			return err
		}
		for _, head := range s.heads {
			g.rows.Change(g.cacheOwner(), head, func([]byte) []byte { return nil })
		}
	}
	return nil
}
