// Package rowcache keeps encoded rows in memory, current under a writer that
// changes them after it has changed the store.
package rowcache

import (
	"sync"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"
)

const (
	shardCount     = 64
	clocksPerShard = 64
	// entryOverhead is about what an entry costs beyond its key and value.
	entryOverhead = 112
)

// Cache is safe for concurrent use.
type Cache struct {
	shardBytes int
	shards     [shardCount]shard
	owners     atomic.Uint64
}

// Owner tells apart the rows of the stores that share a Cache.
type Owner uint64

type shard struct {
	mu sync.Mutex
	// entries are filed by hash. One that collides replaces the other.
	entries map[uint64]*entry
	bytes   int
	// clocks count the changes to rows, cached or not, so that a reader that was
	// overtaken by one cannot fill in the value that it had read.
	clocks [clocksPerShard]uint64
}

type entry struct {
	owner Owner
	key   string
	value []byte
	used  bool
}

func (e *entry) cost() int { return entryOverhead + len(e.key) + cap(e.value) }

// Ticket lets the reader that has missed a row fill it in.
type Ticket uint64

// New returns a cache of about the given size.
func New(bytes int64) *Cache {
	c := &Cache{shardBytes: int(bytes / shardCount)}
	for i := range c.shards {
		c.shards[i].entries = map[uint64]*entry{}
	}
	return c
}

// NewOwner returns an owner without rows. Those of an owner that is given up age out.
func (c *Cache) NewOwner() Owner { return Owner(c.owners.Add(1)) }

// place is where a row belongs, with its shard locked.
type place struct {
	*shard
	hash  uint64
	clock *uint64
	// entry is the row, if it is cached.
	entry *entry
}

func (c *Cache) lock(owner Owner, key []byte) place {
	const oddConstant = 0x9e3779b97f4a7c15
	hash := xxhash.Sum64(key) + uint64(owner)*oddConstant
	s := &c.shards[hash%shardCount]
	s.mu.Lock()
	p := place{shard: s, hash: hash, clock: &s.clocks[hash/shardCount%clocksPerShard]}
	if e := s.entries[hash]; e != nil && e.owner == owner && e.key == string(key) {
		p.entry = e
	}
	return p
}

// Get returns a row, which nobody will change, or else nil and a ticket. The
// store must be read only after the ticket was taken.
func (c *Cache) Get(owner Owner, key []byte) ([]byte, Ticket) {
	p := c.lock(owner, key)
	defer p.mu.Unlock()
	if p.entry == nil {
		return nil, Ticket(*p.clock)
	}
	p.entry.used = true
	return p.entry.value, 0
}

// Fill keeps a row, unless it may have changed since the ticket was taken.
func (c *Cache) Fill(owner Owner, key, value []byte, ticket Ticket) {
	p := c.lock(owner, key)
	defer p.mu.Unlock()
	if p.entry == nil && Ticket(*p.clock) == ticket {
		p.remove(p.hash)
		e := &entry{owner: owner, key: string(key), value: value}
		p.entries[p.hash], p.bytes = e, p.bytes+e.cost()
		p.shrink(c.shardBytes)
	}
}

// Change follows a change to the store. If the row is cached, update returns a
// new value for it, or nil to drop it. The old value may have the change already.
func (c *Cache) Change(owner Owner, key []byte, update func(old []byte) []byte) {
	p := c.lock(owner, key)
	defer p.mu.Unlock()
	if *p.clock++; p.entry == nil {
		return
	}
	value := update(p.entry.value)
	if value == nil {
		p.remove(p.hash)
		return
	}
	p.bytes += cap(value) - cap(p.entry.value)
	p.entry.value = value
	p.shrink(c.shardBytes)
}

func (s *shard) remove(hash uint64) {
	if e := s.entries[hash]; e != nil {
		s.bytes -= e.cost()
		delete(s.entries, hash)
	}
}

// shrink evicts from a random place on, but spares a row once for having been read.
func (s *shard) shrink(limit int) {
	for s.bytes > limit {
		for hash, e := range s.entries {
			if e.used {
				e.used = false
			} else if s.remove(hash); s.bytes <= limit {
				return
			}
		}
	}
}
