package lsm

import (
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"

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
