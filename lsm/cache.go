package lsm

import (
	"bytes"
	"sync"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/batchrepr"

	"github.com/acazoo/acazoo/lsm/internal/rowcache"
)

// rowShare is the part of a Cache, as a divisor, that holds rows.
const rowShare = 3

// Cache is the memory that the stores of a node share: a third for narrow rows
// that were read lately, and the rest for the blocks of files.
type Cache struct {
	blocks  *pebble.Cache
	rows    *rowcache.Cache
	release sync.Once
}

// NewCache returns a cache of the given size. The memtables of its stores count
// against the blocks' part, so that should be well above their sum.
func NewCache(bytes int64) *Cache {
	return &Cache{blocks: pebble.NewCache(bytes - bytes/rowShare), rows: rowcache.New(bytes / rowShare)}
}

// Close frees the cache once the stores that use it have closed too. No store
// may be opened with it afterwards.
func (c *Cache) Close() { c.release.Do(c.blocks.Unref) }

func (g *generation) cacheOwner() rowcache.Owner { return rowcache.Owner(g.rowOwner.Load()) }

// forgetRows drops all of the generation's cached rows.
func (g *generation) forgetRows() { g.rowOwner.Store(uint64(g.rows.NewOwner())) }

// findCached is find through the row cache. It opens a view only if it must.
func (r *reader) findCached(pending []Pending) (err error) {
	g := r.generation
	owner := g.cacheOwner()
	cached, ticket := g.rows.Get(owner, r.head)
	if cached != nil {
		return r.load(cached, pending)
	}
	if r.view, err = newIterator(g.db, nil, nil); err != nil {
		return err
	}
	stored, err := lookUp(r.view, r.head)
	if err == nil {
		err = r.load(stored, pending)
	}
	if err == nil && stored != nil && !r.row.Head.Wide() && len(stored) <= defaultFoldPolicy.spillBytes {
		g.rows.Fill(owner, r.head, bytes.Clone(stored), ticket)
	}
	return err
}

// refreshRows merges the deltas of a batch that has been applied into the cached
// rows. A reader may have filled one in with them already, which does no harm.
func (b *Batch) refreshRows(g *generation, changes batchrepr.Reader) error {
	owner := g.cacheOwner()
	for {
		kind, head, delta, more, err := changes.Next()
		if err != nil || !more {
			return err
		}
		if kind != pebble.InternalKeyKindMerge {
			continue
		}
		g.rows.Change(owner, head, func(cached []byte) []byte {
			// After a sweep in the same batch, a delta could bring back what it had removed.
			if len(b.stages) > 0 || len(delta) > defaultFoldPolicy.spillBytes {
				return nil
			}
			return b.mergeCached(cached, delta)
		})
	}
}

// mergeCached returns the row with the delta on top, or nil if it is no longer fit to cache.
func (b *Batch) mergeCached(cached, delta []byte) []byte {
	merger := &b.cached
	if merger.Reset(); merger.Add(cached) != nil || merger.Add(delta) != nil {
		return nil
	}
	if b.buf = merger.Merge(true).Append(b.buf[:0]); len(b.buf) > defaultFoldPolicy.spillBytes {
		return nil
	}
	return bytes.Clone(b.buf)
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
