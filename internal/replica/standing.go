package replica

import (
	"context"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

// maxHold caps the time for which a caller may have its request held.
const maxHold = 10 * time.Second

// hold is the time that one request may spend waiting to be taken on. It starts
// at the first wait, so a request that never waits reads no clock.
type hold struct {
	wait     time.Duration
	deadline time.Time
}

func (h *hold) left() time.Duration {
	if h.deadline.IsZero() {
		h.deadline = time.Now().Add(min(h.wait, maxHold))
	}
	return time.Until(h.deadline)
}

// pause reports whether there was time for one.
func (h *hold) pause(ctx context.Context, span time.Duration) bool {
	return h.left() > 0 && pause.For(ctx, span) == nil
}

// until reports whether event happened in time.
func (h *hold) until(ctx context.Context, event <-chan struct{}) bool {
	timer := time.NewTimer(h.left())
	defer timer.Stop()
	select {
	case <-event:
		return true
	case <-timer.C:
	case <-ctx.Done():
	}
	return false
}

// standing is the node's status without its lock. The counters are out of date.
func (r *Replica) standing() *zab.Status {
	s := r.status.Load()
	select {
	case <-s.Changed:
		s = new(r.node.Status())
		r.status.Store(s)
	default:
	}
	return s
}

// awaitLeading returns once this member leads. It redirects as soon as another
// is known to, and holds the request during an election.
func (r *Replica) awaitLeading(ctx context.Context, hold *hold) (*zab.Status, error) {
	for {
		s := r.standing()
		switch s.Role {
		case zab.Leading:
			return s, nil
		case zab.Following, zab.Joining:
			return nil, &native.NotLeaderError{Leader: s.Leader, Epoch: uint64(s.Epoch)}
		case zab.Recovering, zab.Observing:
			return nil, &native.NotLeaderError{Leader: s.Leader}
		case zab.Stopped:
			return nil, native.Unavailablef("%v", s.Err)
		}
		if !hold.until(ctx, s.Changed) {
			return nil, &native.NotLeaderError{Epoch: uint64(s.Epoch)}
		}
	}
}

func (r *Replica) awaitApplied(ctx context.Context, wait time.Duration, stamp table.Stamp) error {
	for hold := (hold{wait: wait}); r.appliedStamp.Load() < int64(stamp); {
		if s := r.standing(); s.Err != nil {
			return native.Unavailablef("%v", s.Err)
		}
		if !hold.pause(ctx, markPoll) {
			return native.Unavailablef("it is too far behind its leader")
		}
	}
	return nil
}
