package replica

import (
	"context"
	"time"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

// IsDamage reports whether a replica has stopped, or would not open, because it
// has lost or garbled something that it had stored.
func IsDamage(err error) bool { return zab.IsDamage(err) || lsm.IsDamage(err) }

// noteFailure is called from within the store, so it leaves the stopping to watchStore.
func (r *Replica) noteFailure(err error) {
	// The only copy serves what it still can. Reads that meet the damage fail.
	if lsm.IsDamage(err) && len(r.compactor.others) == 0 {
		return
	}
	select {
	case r.storeFailed <- err:
	default:
	}
}

func (r *Replica) watchStore(ctx context.Context) {
	select {
	case err := <-r.storeFailed:
		r.node.Fail(err)
	case <-ctx.Done():
	}
}

// SetFull says whether the disk is nearly full.
func (d *Disk) SetFull(full bool) { d.full.Store(full) }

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
