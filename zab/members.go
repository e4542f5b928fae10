package zab

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/acazoo/acazoo/zab/internal/core"
)

// Roster names the members that vote. The others get the committed entries, and
// count for nothing.
type Roster struct {
	// Version is the caller's, to tell what a roster was made for. The founders have zero.
	Version uint64
	Voters  []string
}

// ErrBehind means that a member that is needed is unreachable, or has not caught up.
var ErrBehind = core.ErrBehind

func convertNames[To, From ~string](from []From) (to []To) {
	for _, name := range from {
		to = append(to, To(name))
	}
	return to
}

func (n *Node) stateRoster() (core.Roster, error) {
	stored, err := n.state.Roster()
	if stored == nil || err != nil {
		return core.Roster{Voters: convertNames[core.ID](n.config.Founders)}, err
	}
	return core.ParseRoster(stored)
}

// Roster returns the one in force here, and whether it is known to be committed.
func (n *Node) Roster() (_ Roster, committed bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	roster, committed := n.member.Roster()
	return Roster{roster.Version, convertNames[string](roster.Voters)}, committed
}

// ChangeRoster proposes what change makes of the present roster, which may differ by
// one voter other than this member, and returns once that is applied. The change
// must be quick, and not use the Node. It waits for an earlier one to commit.
func (n *Node) ChangeRoster(ctx context.Context, epoch Epoch, change func(Roster) Roster) error {
	var proposed Zxid
	for {
		err, done := ErrNotLeader, false
		n.step(func() {
			if proposed == (Zxid{}) {
				present, _ := n.member.Roster()
				next := change(Roster{present.Version, convertNames[string](present.Voters)})
				proposed, err = n.member.ProposeRoster(epoch, core.Roster{Version: next.Version, Voters: convertNames[core.ID](next.Voters)})
				n.flushDue.raise()
			} else if n.view.Role == Leading && n.view.Epoch == epoch {
				err, done = nil, n.member.Progress().Applied >= proposed.Counter
			}
		})
		if done || err != nil && !errors.Is(err, ErrBusy) {
			return err
		}
		select {
		case <-time.After(time.Millisecond):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// Sync returns once a quorum has synced all that this leader has committed, which
// with periodic durability it need not have. A roster always is, so it repeats that.
func (n *Node) Sync(ctx context.Context, epoch Epoch) error {
	if n.config.SyncInterval == 0 {
		return nil
	}
	return n.ChangeRoster(ctx, epoch, func(present Roster) Roster { return present })
}

// Impose makes this member the only voter, in an epoch above floor, unless its roster
// has that version already. It is for a group whose majority is gone for good. What
// they had committed without this member is lost, and their logs must never come back.
func (n *Node) Impose(version uint64, floor Epoch) {
	n.step(func() { n.member.Impose(version, floor) })
}

// SetMembers tells who holds a replica, where they listen, and as which incarnations.
func (n *Node) SetMembers(members []Member) {
	n.step(func() {
		previous, links := *n.links.Load(), map[core.ID]*link{}
		for _, member := range members {
			id := core.ID(member.Name)
			switch l := previous[id]; {
			case member.Name == n.config.Self:
				n.incarnation.Store(&member.Incarnation)
			case l != nil && l.member.Load().Incarnation == member.Incarnation:
				links[id] = l
				l.member.Store(&member)
			default:
				links[id] = newLink(n, member)
				n.workers.Go(links[id].run)
			}
		}
		for id, l := range previous {
			if links[id] != l {
				l.stop()
				n.member.Disconnected(id)
			}
		}
		n.links.Store(&links)
		n.member.SetPeers(slices.Sorted(maps.Keys(links)))
	})
}

// SetSources makes this member an observer, which copies the committed entries from the
// first of them that is in service. With none it follows the leader again, and can get a vote.
func (n *Node) SetSources(sources []string) {
	n.step(func() { n.member.SetSources(convertNames[core.ID](sources)) })
}

// link returns nil unless the name is another member's.
func (n *Node) link(name string) *link { return (*n.links.Load())[core.ID(name)] }
