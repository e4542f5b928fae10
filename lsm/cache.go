package lsm

import (
	"sync"

	"github.com/cockroachdb/pebble/v2"
)

// Cache is a block cache that the stores of a node share.
type Cache struct {
	blocks  *pebble.Cache
	release sync.Once
}

// NewCache returns a cache of the given size. The memtables of its stores count
// against that size, so it should be well above their sum.
func NewCache(bytes int64) *Cache { return &Cache{blocks: pebble.NewCache(bytes)} }

// Close frees the cache once the stores that use it have closed too. No store
// may be opened with it afterwards.
func (c *Cache) Close() { c.release.Do(c.blocks.Unref) }
