package replica

import (
	"context"
	"errors"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

var errDeposed = errors.New("the leader was lost before the write was confirmed")

// Write commits the mutations as one entry, and returns its stamp.
func (r *Replica) Write(ctx context.Context, wait time.Duration, once native.Once, mutations []table.Mutation) (table.Stamp, error) {
	return r.submit(ctx, wait, once, func(config *config) (command, error) {
		c := newCommand(kindWrite, once.ID, estimateBytes(mutations))
		for i := range mutations {
			m := &mutations[i]
			def, err := config.Schema.Table(m.Table)
			if err == nil {
				err = def.CheckMutation(m)
			}
			if err != nil {
				return nil, err
			}
			if c = lsm.AppendUpdate(c, r.partitioner, def, m); len(c) > zab.MaxEntryBytes {
				return nil, table.Invalidf("the write is over the limit of %d MiB", zab.MaxEntryBytes>>20)
			}
		}
		return c, nil
	})
}

func estimateBytes(mutations []table.Mutation) int {
	const rowOverhead, cellOverhead = 40, 16
	size := 0
	for _, m := range mutations {
		size += rowOverhead + len(m.Key)
		for _, p := range m.Puts {
			size += cellOverhead + len(p.Super) + len(p.Name) + len(p.Value)
		}
	}
	return min(size, zab.MaxEntryBytes)
}

// submit gets a command applied exactly once. build makes it for a given
// configuration, outside the lock, and is called again if that changes.
func (r *Replica) submit(ctx context.Context, wait time.Duration, once native.Once, build func(*config) (command, error)) (table.Stamp, error) {
	hold := hold{wait: wait}
	for {
		s, err := r.awaitLeading(ctx, &hold)
		if err != nil {
			return 0, err
		}
		config := r.config.Load()
		c, refusal := build(config)
		if refusal != nil {
			// A deposed leader may refuse what the current schema allows.
			if err := r.confirm(ctx, &hold); err != nil {
				return 0, err
			}
		}
		t := r.admit(s, config, once, c, refusal)
		switch {
		case t.proposal != nil:
			return r.awaitApplied(ctx, s, t.proposal)
		case t.retryAfter == nil:
			return t.outcome.stamp, t.err
		case !hold.until(ctx, t.retryAfter):
			return 0, native.Unavailablef("the leader has no room for more writes yet")
		}
	}
}

// ticket is the answer to a command: a proposal to wait for, an event after
// which to ask again, or the end of the matter.
type ticket struct {
	proposal   *proposal
	retryAfter <-chan struct{}
	outcome    outcome
	err        error
}

// atOnce is an event that has already happened.
var atOnce = func() chan struct{} {
	c := make(chan struct{})
	close(c)
	return c
}()

// admit stamps and proposes a command, unless it has been seen before.
func (r *Replica) admit(s *zab.Status, builtFor *config, once native.Once, c command, refusal error) ticket {
	r.mu.Lock()
	defer r.mu.Unlock()
	if s.Epoch > r.term.epoch {
		r.term = newTerm(s.Epoch, r.retries.lastStamp())
	}
	// A repeat is recognised before any refusal, as its first attempt may have
	// met another configuration.
	if outcome, seen := r.retries.outcomes[once.ID]; seen {
		return ticket{outcome: outcome}
	}
	switch {
	case s.Epoch < r.term.epoch || r.config.Load() != builtFor:
		return ticket{retryAfter: atOnce}
	case r.term.byID[once.ID] != nil:
		return ticket{proposal: r.term.byID[once.ID]}
	case once.Since < r.retries.horizon:
		return ticket{err: &native.ForgottenError{Stamp: r.retries.lastStamp()}}
	case r.term.reconfiguration() != nil:
		return ticket{retryAfter: r.term.reconfiguration().applied}
	case refusal != nil:
		return ticket{err: refusal}
	}
	c.setStamp(max(r.now(), r.term.lastStamp+1))
	zxid, err := r.node.Propose(s.Epoch, c)
	if err == nil {
		return ticket{proposal: r.term.add(zxid, c)}
	}
	if s := r.standing(); s.Busy {
		return ticket{retryAfter: s.Changed}
	}
	return ticket{retryAfter: atOnce}
}

func (r *Replica) awaitApplied(ctx context.Context, s *zab.Status, p *proposal) (table.Stamp, error) {
	err := errDeposed
	for s.Role == zab.Leading && s.Epoch == p.zxid.Epoch && ctx.Err() == nil {
		select {
		case <-p.applied:
			return p.command.stamp(), nil
		case <-s.Changed:
			s = r.standing()
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	select {
	case <-p.applied:
		return p.command.stamp(), nil
	default:
		return 0, err
	}
}
