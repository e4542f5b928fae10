package replica

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/turns"
	"github.com/acazoo/acazoo/zab"
)

// Handover passes the leadership to another member, whose cache it warms first. The cause is for the record.
func (r *Replica) Handover(ctx context.Context, wait time.Duration, successor, cause string) error {
	s, err := r.awaitLeading(ctx, &hold{wait: wait})
	if err != nil || s.Leader == successor {
		return err
	}
	if _, inTouch := r.node.Lag(successor); inTouch {
		r.warm(ctx, s.Epoch, successor)
	}
	began := time.Now()
	if err := r.node.Handover(ctx, successor); err != nil {
		return native.Unavailablef("%v", err)
	}
	if r.onHandover != nil {
		r.onHandover(began, cause)
	}
	return nil
}

// FitToLead reports whether this member leads, and the other is caught up and
// has no heavy compaction to do.
func (r *Replica) FitToLead(member string) bool {
	followers, _ := r.compactor.survey()
	return slices.ContainsFunc(followers, func(m turns.Member) bool { return m.Name == member && m.Fit() })
}

// StepDown hands over to the best follower there is, if this member leads. Unless
// it must, it does so only to one that is caught up and not reluctant.
func (r *Replica) StepDown(ctx context.Context, must bool, cause string) {
	unfitness := func(m turns.Member) (rank int) {
		for _, flaw := range []bool{!m.CaughtUp, !m.Fit(), m.NodeBusy} {
			if rank *= 2; flaw {
				rank++
			}
		}
		return rank
	}
	followers, _ := r.compactor.survey()
	slices.SortStableFunc(followers, func(a, b turns.Member) int { return cmp.Compare(unfitness(a), unfitness(b)) })
	for _, m := range followers {
		if _, inTouch := r.node.Lag(m.Name); inTouch && (must || m.CaughtUp) && r.standing().Role == zab.Leading && r.Handover(ctx, 0, m.Name, cause) == nil {
			return
		}
	}
}
