package replica

import (
	"context"
	"errors"
	"slices"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/zab"
)

var rosterKey = []byte("roster")

var errLeaving = errors.New("this member has to hand over before it can be removed")

// Membership is who holds a replica of a group.
type Membership struct {
	Members, Observers []zab.Member
	// Reluctant names those that should not lead.
	Reluctant []string
	// Sources, for an observer, names those to copy from, the best first.
	Sources []string
}

// SetMembers tells of a change in that.
func (r *Replica) SetMembers(m Membership) {
	r.node.SetMembers(slices.Concat(m.Members, m.Observers))
	r.node.SetSources(m.Sources)
	r.compactor.setMembers(m.Members, m.Reluctant)
	r.compactor.observing.Store(len(m.Sources) > 0)
}

// Impose makes this member the only voter, as zab.Node.Impose does.
func (r *Replica) Impose(revision, epochFloor uint64) { r.node.Impose(revision, zab.Epoch(epochFloor)) }

// Reseat has the leader of an epoch change the voters, one at a time and additions first,
// and reports whether it is through. The log keeps the revision that asks for it, so
// that a later leader with an older layout undoes nothing.
func (r *Replica) Reseat(ctx context.Context, epoch, revision uint64, voters []string) (settled bool, err error) {
	for err == nil {
		present, committed := r.node.Roster()
		next := zab.Roster{Version: revision, Voters: present.Voters}
		missing := slices.IndexFunc(voters, func(name string) bool { return !slices.Contains(present.Voters, name) })
		surplus := slices.IndexFunc(present.Voters, func(name string) bool { return !slices.Contains(voters, name) })
		switch {
		case present.Version > revision:
			return false, nil
		case missing >= 0:
			next.Voters = append(next.Voters, voters[missing])
		case !slices.Contains(voters, r.compactor.self):
			r.StepDown(ctx, true, "removal")
			return false, errLeaving
		case surplus >= 0:
			next.Voters = slices.Delete(next.Voters, surplus, surplus+1)
		case present.Version == revision && committed:
			return true, nil
		}
		err = r.node.ChangeRoster(ctx, zab.Epoch(epoch), func(zab.Roster) zab.Roster { return next })
	}
	return false, err
}

// sync returns once what this leader has applied would survive any power loss.
func (r *Replica) sync(ctx context.Context) error {
	if err := r.node.Sync(ctx, r.standing().Epoch); err != nil {
		return native.Unavailablef("cannot sync the log: %v", err)
	}
	return nil
}

// OpenEpochs logs an entry whenever this member begins to lead, if durability is periodic. By
// that, streams and observers notice when a power loss has undone entries that they have read.
func (r *Replica) OpenEpochs(ctx context.Context) {
	r.WhileLeading(ctx, "opening an epoch", func(ctx context.Context) error {
		if err := r.sync(ctx); err != nil {
			return err
		}
		<-ctx.Done()
		return nil
	})
}
