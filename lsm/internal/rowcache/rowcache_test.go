package rowcache

import (
	"fmt"
	"testing"
)

// lender counts what has been borrowed.
type lender int

func (l *lender) lend(bytes int) func() {
	*l += lender(bytes)
	return func() { *l -= lender(bytes) }
}

func fill(c *Cache, owner Owner, key string) (hit bool) {
	value, ticket := c.Get(owner, []byte(key))
	if value == nil {
		c.Fill(owner, []byte(key), make([]byte, 1000), ticket)
	}
	return value != nil
}

func TestReaderThatWasOvertakenFillsNothing(t *testing.T) {
	c, key := New(1<<20, new(lender).lend), []byte("k")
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
	var borrowed lender
	c, hits := New(size, borrowed.lend), 0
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
	if int(borrowed) < total || borrowed > size {
		t.Errorf("it holds %d bytes, and has borrowed %d", total, borrowed)
	}
	if total > size || total < size*9/10 || hits < reads*95/100 {
		t.Errorf("it holds %d bytes, and hit %d of %d reads of hot rows", total, hits, reads)
	}
	if c.Resize(size / 4); borrowed > size/4 {
		t.Errorf("shrunk, it has still borrowed %d bytes", borrowed)
	}
}

func TestOffersEvictNothing(t *testing.T) {
	c := New(1<<20, new(lender).lend)
	owner := c.NewOwner()
	fill(c, owner, "read")
	refused := 0
	for i := range 5000 {
		if !c.Offer(owner, fmt.Append(nil, i), make([]byte, 1000), c.Ticket()) {
			refused++
		}
	}
	if refused < 4000 || refused > 4400 || !fill(c, owner, "read") || !fill(c, owner, "0") {
		t.Errorf("%d of 5000 were refused, or an early row is gone", refused)
	}
}

func TestRowThatKeepsChangingStaysOnlyWhileItIsRead(t *testing.T) {
	c, key := New(1<<20, func(int) func() { return func() {} }), []byte("key")
	owner := c.NewOwner()
	c.Fill(owner, key, []byte("old"), c.Ticket())
	for _, changes := range []int{maxUnreadChanges, maxUnreadChanges, maxUnreadChanges + 1} {
		for range changes {
			c.Change(owner, key, func([]byte) []byte { return []byte("new") })
		}
		if row, _ := c.Get(owner, key); (string(row) == "new") != (changes == maxUnreadChanges) {
			t.Errorf("after %d changes it holds %q", changes, row)
		}
	}
}
