package replica

import (
	"context"

	"github.com/acazoo/acazoo/lsm"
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
