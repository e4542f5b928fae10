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

// Damage returns the damage that a read of the store has met, if any. Such reads
// fail, and the replica serves what it can until it is stopped.
func (r *Replica) Damage() error {
	if err := r.damage.Load(); err != nil {
		return *err
	}
	return nil
}

// Stop ends the replica's part in its group, for a cause that its status then shows.
func (r *Replica) Stop(cause error) { r.node.Fail(cause) }

// noteFailure is called from within the store, so it leaves the stopping to watchStore.
func (r *Replica) noteFailure(err error) {
	if lsm.IsDamage(err) {
		r.damage.CompareAndSwap(nil, &err)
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
