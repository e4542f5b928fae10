package rowcache

import (
	"fmt"
	"testing"
)

func fill(c *Cache, owner Owner, key string) (hit bool) {
	value, ticket := c.Get(owner, []byte(key))
	if value == nil {
		c.Fill(owner, []byte(key), make([]byte, 1000), ticket)
	}
	return value != nil
}

func TestReaderThatWasOvertakenFillsNothing(t *testing.T) {
	c, key := New(1<<20), []byte("k")
	owner := c.NewOwner()
	_, ticket := c.Get(owner, key)
	c.Change(owner, key, nil)
	if c.Fill(owner, key, []byte("stale"), ticket); fill(c, owner, "k") {
		t.Error("the stale value was kept")
	}
	c.Change(owner, key, func([]byte) []byte { return []byte("new") })
	if value, _ := c.Get(owner, key); string(value) != "new" || fill(c, c.NewOwner(), "k") {
		t.Errorf("got %q, or another owner got it too", value)
	}
	if c.Change(owner, key, func([]byte) []byte { return nil }); fill(c, owner, "k") {
		t.Error("the row was not dropped")
	}
}

func TestHotRowsStayWithinTheSize(t *testing.T) {
	const size, reads = 4 << 20, 50_000
	c, hits := New(size), 0
	owner := c.NewOwner()
	for i := range reads {
		if fill(c, owner, fmt.Sprint("cold", i)); fill(c, owner, fmt.Sprint("hot", i%100)) {
			hits++
		}
	}
	total := 0
	for i := range c.shards {
		for _, e := range c.shards[i].entries {
			total += e.cost()
		}
	}
	if total > size || total < size*9/10 || hits < reads*95/100 {
		t.Errorf("it holds %d bytes, and hit %d of %d reads of hot rows", total, hits, reads)
	}
}
