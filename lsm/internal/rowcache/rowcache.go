// Package rowcache keeps encoded rows in memory, current under a writer that
// changes them after it has changed the store.
package rowcache

import (
	"bytes"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cespare/xxhash/v2"
)

const (
	shardCount     = 64
	clocksPerShard = 64
	// entryOverhead is about what an entry costs beyond its key and value.
	entryOverhead = 80
	// maxUnreadChanges cost about as much to merge in as the row does to read anew. It
	// bounds the upkeep of a former leader's rows, which nobody reads any more.
	maxUnreadChanges = 8
)

// Cache is safe for concurrent use.
type Cache struct {
	size    atomic.Int64
	shards  [shardCount]shard
	owners  atomic.Uint64
	changes atomic.Uint64
}

// Owner tells apart the rows of the stores that share a Cache.
type Owner uint64

// Borrow takes memory from another cache, until it is given back.
type Borrow func(bytes int) (giveBack func())

type shard struct {
	mu sync.Mutex
	// entries are filed by hash. One that collides replaces the other.
	entries         map[uint64]entry
	bytes, borrowed int
	borrow          Borrow
	giveBack        func()
	// clocks hold the number of the last change to some rows, cached or not, so
	// that a reader that was overtaken by one cannot fill in what it had read.
	clocks [clocksPerShard]uint64
}

// entry has one object without pointers, which is the least work for the collector.
type entry struct {
	// data is the key and then the value. It never changes.
	data     []byte
	owner    Owner
	keyBytes int32
	used     bool
	// unread counts the changes since it was last read.
	unread uint8
}

func (e entry) cost() int     { return entryOverhead + cap(e.data) }
func (e entry) value() []byte { return e.data[e.keyBytes:] }

// Ticket lets a reader fill in the rows that it reads from the store after taking it.
type Ticket uint64

// New returns a cache that grows to about the given size, and borrows that as it does.
func New(bytes int64, borrow Borrow) *Cache {
	c := new(Cache)
	c.size.Store(bytes)
	for i := range c.shards {
		s := &c.shards[i]
		s.entries, s.borrow, s.giveBack = map[uint64]entry{}, borrow, func() {}
	}
	return c
}

// Size returns the size to which the cache may grow.
func (c *Cache) Size() int64 { return c.size.Load() }

func (c *Cache) shardBytes() int { return int(c.Size() / shardCount) }

// Resize changes that, and evicts rows if it must.
func (c *Cache) Resize(bytes int64) {
	c.size.Store(bytes)
	for i := range c.shards {
		s := &c.shards[i]
		s.mu.Lock()
		s.fit(c.shardBytes())
		s.mu.Unlock()
	}
}

// NewOwner returns an owner without rows. Those of an owner that is given up age out.
func (c *Cache) NewOwner() Owner { return Owner(c.owners.Add(1)) }

// Ticket returns one for any rows.
func (c *Cache) Ticket() Ticket { return Ticket(c.changes.Load()) }

// place is where a row belongs, with its shard locked.
type place struct {
	*shard
	hash   uint64
	clock  *uint64
	entry  entry
	cached bool
}

func (c *Cache) lock(owner Owner, key []byte) place {
	const oddConstant = 0x9e3779b97f4a7c15
	hash := xxhash.Sum64(key) + uint64(owner)*oddConstant
	s := &c.shards[hash%shardCount]
	s.mu.Lock()
	e, found := s.entries[hash]
	cached := found && e.owner == owner && bytes.Equal(e.data[:e.keyBytes], key)
	return place{s, hash, &s.clocks[hash/shardCount%clocksPerShard], e, cached}
}

// Get returns a row, which nobody will change, or else nil and a ticket. The
// store must be read only after the ticket was taken.
func (c *Cache) Get(owner Owner, key []byte) ([]byte, Ticket) {
	p := c.lock(owner, key)
	defer p.mu.Unlock()
	if !p.cached {
		return nil, c.Ticket()
	}
	if !p.entry.used || p.entry.unread > 0 {
		p.entry.used, p.entry.unread = true, 0
		p.entries[p.hash] = p.entry
	}
	return p.entry.value(), 0
}

// Fill keeps a copy of a row, unless it may have changed since the ticket was taken.
func (c *Cache) Fill(owner Owner, key, value []byte, ticket Ticket) {
	e := entry{data: slices.Concat(key, value), owner: owner, keyBytes: int32(len(key))}
	p := c.lock(owner, key)
	defer p.mu.Unlock()
	if !p.cached && Ticket(*p.clock) <= ticket {
		p.put(p.hash, e, c.shardBytes())
	}
}

// Offer is Fill for a row that nobody has asked for. It evicts nothing, and
// reports whether there was room.
func (c *Cache) Offer(owner Owner, key, value []byte, ticket Ticket) bool {
	p := c.lock(owner, key)
	room := p.bytes+2*(entryOverhead+len(key)+len(value)) <= c.shardBytes()
	if p.mu.Unlock(); room && !p.cached {
		c.Fill(owner, key, value, ticket)
	}
	return room
}

// Change follows a change to the store. If the row is cached, update returns a
// value to copy in its place, or nil to drop it. The old value may have the change already.
func (c *Cache) Change(owner Owner, key []byte, update func(old []byte) []byte) {
	p := c.lock(owner, key)
	defer p.mu.Unlock()
	if *p.clock = c.changes.Add(1); !p.cached {
		return
	}
	if p.entry.unread++; p.entry.unread > maxUnreadChanges {
		p.remove(p.hash, p.entry)
	} else if value := update(p.entry.value()); value != nil {
		p.entry.data = slices.Concat(key, value)
		p.put(p.hash, p.entry, c.shardBytes())
	} else {
		p.remove(p.hash, p.entry)
	}
}

// Forget follows a change to the store that has removed many rows.
func (c *Cache) Forget(owner Owner, removed func(key []byte) bool) {
	for i := range c.shards {
		s := &c.shards[i]
		s.mu.Lock()
		change := c.changes.Add(1)
		for j := range s.clocks {
			s.clocks[j] = change
		}
		for hash, e := range s.entries {
			if e.owner == owner && removed(e.data[:e.keyBytes]) {
				s.remove(hash, e)
			}
		}
		s.mu.Unlock()
	}
}

func (s *shard) put(hash uint64, e entry, limit int) {
	if old, found := s.entries[hash]; found {
		s.bytes -= old.cost()
	}
	s.entries[hash], s.bytes = e, s.bytes+e.cost()
	s.fit(limit)
}

// fit keeps bytes <= borrowed <= limit.
func (s *shard) fit(limit int) {
	if s.shrink(limit); s.bytes > s.borrowed || s.borrowed > limit {
		const steps = 16
		s.giveBack()
		s.borrowed = min(s.bytes+limit/steps, limit)
		s.giveBack = s.borrow(s.borrowed)
	}
}

func (s *shard) remove(hash uint64, e entry) {
	s.bytes -= e.cost()
	delete(s.entries, hash)
}

// shrink evicts from a random place on, but spares a row once for having been read.
func (s *shard) shrink(limit int) {
	for s.bytes > limit {
		for hash, e := range s.entries {
			if e.used {
				e.used = false
				s.entries[hash] = e
			} else if s.remove(hash, e); s.bytes <= limit {
				return
			}
		}
	}
}
