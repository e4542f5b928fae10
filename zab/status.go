package zab

import (
	"context"

	"github.com/acazoo/acazoo/zab/internal/core"
)

// Role is a member's part in its group.
type Role = core.Role

// The roles. A member is Joining until it holds its leader's starting history,
// and a Nominee until it has applied its own. One that has lost its log is
// Recovering, and has no vote, until it has caught up.
const (
	Looking    Role = core.Looking
	Joining    Role = core.Joining
	Following  Role = core.Following
	Nominee    Role = core.Nominee
	Leading    Role = core.Leading
	Recovering Role = core.Recovering
	Observing  Role = core.Observing
	Stopped    Role = "stopped"
)

// Status is a member's view of its group.
type Status struct {
	Role Role
	// Leader is the member that leads or is about to, if one is known.
	Leader string
	// Cause is why a member leads: start, disconnection, silence or resignation of the last, or handover.
	Cause string
	// Source is where a member that is Observing gets its entries.
	Source string
	// Epoch is the latest epoch whose starting history the member holds.
	Epoch Epoch
	// Busy says that the leader would refuse a proposal with ErrBusy.
	Busy bool
	// Err is why the member is Stopped.
	Err error

	// The counters of the last entries that were trimmed, applied and logged.
	Trimmed, Applied, Logged uint64

	// Changed is closed once any of the above but the counters has changed.
	Changed <-chan struct{}
}

// view is the part of Status that callers can wait on.
type view struct {
	core.Standing
	busy    bool
	changed chan struct{}
}

// Status returns the member's present view.
func (n *Node) Status() Status {
	n.mu.Lock()
	defer n.mu.Unlock()
	progress := n.member.Progress()
	return Status{
		Role: n.view.Role, Leader: string(n.view.Leader), Source: string(n.view.Source), Cause: string(n.view.Cause), Epoch: n.view.Epoch, Busy: n.view.busy,
		Err:     context.Cause(n.ctx),
		Trimmed: progress.Trimmed, Applied: progress.Applied, Logged: progress.Logged,
		Changed: n.view.changed,
	}
}

// publishLocked wakes whoever waits for what the last step has changed.
func (n *Node) publishLocked() {
	next := view{n.member.Standing(), n.member.Busy(), n.view.changed}
	if n.ctx.Err() != nil {
		next.Role, next.Leader, next.busy = Stopped, "", false
	}
	if next != n.view {
		if next.Standing != n.view.Standing && (next.Role == Leading || next.Role == Following) {
			n.config.Logger.Info("in service", "role", next.Role, "leader", next.Leader, "epoch", next.Epoch)
		} else if next.Source != n.view.Source && next.Role == Observing {
			n.config.Logger.Info("in service", "role", next.Role, "source", next.Source)
		}
		close(next.changed)
		next.changed = make(chan struct{})
		n.view = next
	}
	if n.advanced != nil && n.member.Progress().Applied != n.advancedFrom {
		close(n.advanced)
		n.advanced = nil
	}
	n.releaseReadsLocked()
}

// Lag returns by how many committed entries a follower trails, as of its last
// acknowledgement. It returns false unless this member leads, and hears from it.
func (n *Node) Lag(follower string) (entries uint64, known bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.member.Lag(core.ID(follower))
}
