package lsm

import (
	"bytes"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/batchrepr"

	"github.com/acazoo/acazoo/lsm/internal/rowcache"
)

// Cache is the memory that the stores of a node share: for memtables, narrow rows
// that were read lately, and in whatever those leave, the blocks of files.
type Cache struct {
	size    int64
	blocks  *pebble.Cache
	rows    *rowcache.Cache
	release sync.Once

	rowBytes atomic.Int64

	mu            sync.Mutex
	memtableBytes int64
}

// NewCache returns a cache of the given size, which should be well above twice
// the sum of its stores' memtables.
func NewCache(bytes int64) *Cache {
	c := &Cache{size: bytes, blocks: pebble.NewCache(bytes)}
	c.rows = rowcache.New(0, func(bytes int) func() {
		release := c.blocks.Reserve(bytes)
		c.rowBytes.Add(int64(bytes))
		return func() {
			release()
			c.rowBytes.Add(-int64(bytes))
		}
	})
	return c
}

// admit makes room for a store's memtable and the one that is being flushed, so
// that rows never crowd out the filters and indexes of files.
func (c *Cache) admit(memtableBytes int64) (leave func()) {
	add := func(bytes int64) {
		c.mu.Lock()
		defer c.mu.Unlock()
		c.memtableBytes += bytes
		c.rows.Resize(min(max(c.size*3/4-2*c.memtableBytes, c.size/8), c.size*2/3))
	}
	c.blocks.Ref()
	add(memtableBytes)
	return func() {
		add(-memtableBytes)
		c.blocks.Unref()
	}
}

// HeapBytes returns how much of the cache's size may lie in Go's heap at present.
func (c *Cache) HeapBytes() int64 {
	if blocksOffHeap {
		return c.rowBytes.Load()
	}
	return c.size
}

// BlockLookups counts those that have found their block in the cache, and the others.
func (c *Cache) BlockLookups() (hits, misses int64) {
	m := c.blocks.Metrics()
	return m.Hits, m.Misses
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
