package replica

import (
	"sync/atomic"
	"time"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/pace"
	"github.com/acazoo/acazoo/table"
)

// Disk is what the replicas on one disk know of each other. The zero value is ready.
type Disk struct {
	pacer      pace.Pacer
	compacting atomic.Int32
	full       atomic.Bool
}

// SetFull says whether the disk is nearly full.
func (d *Disk) SetFull(full bool) (changed bool) { return d.full.Swap(full) != full }

// Full returns what SetFull was last told.
func (d *Disk) Full() bool { return d.full.Load() }

// noteFullDisks has the leader find a member, among those that it hears from,
// that is short of space. Writing on would stop that member.
func (c *compactor) noteFullDisks() {
	c.mu.Lock()
	defer c.mu.Unlock()
	var full *string
	for _, name := range c.others {
		if f := c.followers[name]; f.full && time.Since(f.heardAt) < reportLife {
			full = &name
		}
	}
	c.fullFollower.Store(full)
}

// checkSpace refuses to add to the tables while a member's disk is nearly full.
func (r *Replica) checkSpace() error {
	full := r.compactor.fullFollower.Load()
	if r.compactor.Disk.full.Load() {
		full = &r.compactor.self
	}
	if full == nil {
		return nil
	}
	return table.Invalidf("%w: %s has less than storage.min_free_space left, so group %s takes no writes: free some space there, or drop or truncate a table",
		fault.ErrDiskFull, *full, r.group)
}
