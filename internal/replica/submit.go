package replica

import (
	"context"
	"crypto/rand"
	"errors"
	"math"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

// ownHold is how long a command of submitOwn waits for an election, or for room.
const ownHold = 500 * time.Millisecond

var errDeposed = errors.New("the leader was lost before the write was confirmed")

// builder makes a command for a configuration, or refuses to. It runs with the
// command's rows locked. Neither a command nor an error means nothing to do.
// A stamp that it sets is the least that the command gets.
type builder func(*config) (command, error)

// submit gets a command applied exactly once. repeat says that the outcome is
// that of an earlier attempt, and not of the last call of build.
func (r *Replica) submit(ctx context.Context, wait time.Duration, once native.Once, rows rowSet, build builder) (_ outcome, repeat bool, _ error) {
	hold := hold{wait: wait}
	for confirmed := false; ; {
		s, err := r.awaitLeading(ctx, &hold)
		if err != nil {
			return outcome{}, false, err
		}
		switch t := r.offer(s, once, rows, build); {
		case t.proposal != nil:
			err := r.awaitSettled(ctx, s, t.proposal)
			return t.proposal.command.outcome(), t.repeat, err
		case t.retryAfter != nil:
			if t.retryAfter != atOnce && !hold.until(ctx, t.retryAfter) {
				return outcome{}, false, native.Unavailablef("the leader has no room for more writes yet")
			}
		case t.refused && !confirmed:
			// A deposed leader may refuse what the current configuration allows.
			if err := r.confirm(ctx, &hold); err != nil {
				return outcome{}, false, err
			}
			confirmed = true
		default:
			return t.outcome, t.repeat, t.err
		}
	}
}

// submitWrite is submit for a client's mutations.
func (r *Replica) submitWrite(ctx context.Context, wait time.Duration, once native.Once, mutations []table.Mutation, build builder) (_ outcome, repeat bool, _ error) {
	return r.submit(ctx, wait, once, rowsOf(mutations), func(config *config) (command, error) {
		c, err := build(config)
		if c != nil && len(mutations) > 0 {
			c.setPlace(placeOf(r.partitioner.Token(mutations[0].Key)))
		}
		return c, err
	})
}

// submitOwn is submit for a command that is harmless to repeat, however long
// ago the first time was.
func (r *Replica) submitOwn(ctx context.Context, rows rowSet, build func(*config, native.RequestID) (command, error)) error {
	once := ownOnce()
	_, _, err := r.submit(ctx, ownHold, once, rows, func(c *config) (command, error) { return build(c, once.ID) })
	return err
}

func ownOnce() native.Once {
	once := native.Once{Since: math.MaxInt64}
	_, _ = rand.Read(once.ID[:]) // it never fails
	return once
}

// ticket is the answer to a command: a proposal to wait for, an event after
// which to ask again, or the end of the matter.
type ticket struct {
	proposal   *proposal
	retryAfter <-chan struct{}
	outcome    outcome
	err        error

	repeat bool
	// refused says that err is the builder's.
	refused bool
}

// atOnce, as ticket.retryAfter, means that there is nothing to wait for.
var atOnce <-chan struct{} = make(chan struct{})

// offer builds a command outside Replica.mu, then stamps and proposes it, unless
// it has been seen before.
func (r *Replica) offer(s *zab.Status, once native.Once, rows rowSet, build builder) ticket {
	sweeps := r.enterTerm(s.Epoch)
	r.rowLocks.lock(rows)
	defer r.rowLocks.unlock(rows)
	config := r.config.Load()
	c, refusal := build(config)

	r.mu.Lock()
	defer r.mu.Unlock()
	// A repeat is recognised before any refusal, as its first attempt may have
	// met another configuration.
	if outcome, seen := r.retries.outcomes[once.ID]; seen {
		return ticket{outcome: outcome, repeat: true}
	}
	switch {
	case s.Epoch < r.term.epoch || r.config.Load() != config,
		// build may have read a pending write on top of a store that had lost the tombstone over it.
		r.term.sweeps != sweeps:
		return ticket{retryAfter: atOnce}
	case r.term.byID[once.ID] != nil:
		return ticket{proposal: r.term.byID[once.ID], repeat: true}
	case once.Since < r.retries.horizon:
		return ticket{err: &native.ForgottenError{Stamp: r.retries.lastStamp()}}
	case r.term.barrier() != nil:
		return ticket{retryAfter: r.term.barrier().settled}
	case c == nil:
		return ticket{err: refusal, refused: refusal != nil}
	}
	c.setStamp(max(r.now(), r.term.lastStamp+1, c.stamp()))
	zxid, err := r.node.Propose(s.Epoch, c)
	if err == nil {
		return ticket{proposal: r.term.add(zxid, c, rows)}
	}
	if s := r.standing(); s.Busy {
		return ticket{retryAfter: s.Changed}
	}
	return ticket{retryAfter: atOnce}
}

// enterTerm comes before building, so that no builder sees an earlier term's proposals.
// It returns the term's count of sweeps.
func (r *Replica) enterTerm(epoch zab.Epoch) (sweeps int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if epoch > r.term.epoch {
		r.term = newTerm(epoch, r.retries.lastStamp())
	}
	return r.term.sweeps
}

func (r *Replica) awaitSettled(ctx context.Context, s *zab.Status, p *proposal) error {
	err := errDeposed
	for s.Role == zab.Leading && s.Epoch == p.zxid.Epoch && ctx.Err() == nil {
		select {
		case <-p.settled:
			return nil
		case <-s.Changed:
			s = r.standing()
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	select {
	case <-p.settled:
		return nil
	default:
		return err
	}
}
