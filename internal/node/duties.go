package node

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/acazoo/acazoo/internal/events"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/zab"
)

// settleTime is how long a new leader stays before it moves for the sake of
// balance. It lets reports of other elections, and a request to stay, arrive.
const settleTime = 500 * time.Millisecond

// duty is something that a leader sees to, given its epoch and the layout.
type duty func(ctx context.Context, r *hosted, epoch uint64, cluster *layout.Cluster) error

// startDuties runs each duty apart, so that none waits for a manager or a peer
// that only another needs.
func (n *node) startDuties(r *hosted) (stop func()) {
	tasks := []func(context.Context){
		func(ctx context.Context) { n.recordLeadership(ctx, r) },
		func(ctx context.Context) { n.driveSite(ctx, r) },
		r.OpenEpochs,
		r.BuildIndexes,
		func(ctx context.Context) { r.Sweep(ctx, n.config.SweepInterval, int64(n.config.SweepRate)) },
		func(ctx context.Context) { n.driveLeftovers(ctx, r) },
		func(ctx context.Context) { n.giveRanges(ctx, r) },
	}
	for _, d := range []duty{commitConfig, n.reportLeader, n.balance, n.reseat, n.retreat} {
		tasks = append(tasks, func(ctx context.Context) { n.whileLeading(ctx, r, d) })
	}
	return runUntilStopped(tasks...)
}

// whileLeading runs a duty whenever the leadership or the layout changes, and again if it fails.
func (n *node) whileLeading(ctx context.Context, r *hosted, d duty) {
	for ctx.Err() == nil {
		standing := r.Standing()
		cluster, replaced := n.router.Watch()
		if standing.Role == zab.Leading && cluster.Group(r.group) != nil {
			if err := d(ctx, r, uint64(standing.Epoch), cluster); err != nil {
				n.logger.Debug("a leader's task failed", "group", r.group, "cause", err)
				rest(ctx)
				continue
			}
		}
		select {
		case <-standing.Changed:
		case <-replaced:
		case <-ctx.Done():
		}
	}
}

func (n *node) recordLeadership(ctx context.Context, r *hosted) {
	r.WhileLeading(ctx, "recording the leadership", func(ctx context.Context) error {
		n.note(events.Event{Group: r.group, Kind: events.Leader, Began: time.Now(), Cause: r.Standing().Cause})
		<-ctx.Done()
		return nil
	})
}

func commitConfig(ctx context.Context, r *hosted, _ uint64, cluster *layout.Cluster) error {
	return r.Configure(ctx, cluster)
}

func (n *node) reportLeader(ctx context.Context, r *hosted, epoch uint64, cluster *layout.Cluster) error {
	if cluster.Group(r.group).Epoch >= epoch {
		return nil
	}
	_, err := n.change(ctx, layout.Change{Leader: &layout.Group{Name: r.group, Leader: n.config.Name, Epoch: epoch}}, managerWait)
	return err
}

// reseat brings the group's voters into line with its members.
func (n *node) reseat(ctx context.Context, r *hosted, epoch uint64, cluster *layout.Cluster) error {
	g := cluster.Group(r.group)
	if g.Settled == g.Revision {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, managerWait+2*n.config.ElectionTimeout)
	defer cancel()
	settled, err := r.Reseat(ctx, epoch, g.Revision, g.Voters())
	if settled {
		_, err = n.change(ctx, layout.Change{Settled: &layout.Group{Name: g.Name, Revision: g.Revision}}, managerWait)
	}
	return err
}

// retreat hands over if this node is drained.
func (n *node) retreat(ctx context.Context, r *hosted, _ uint64, cluster *layout.Cluster) error {
	if !slices.Contains(cluster.Drained, n.config.Name) {
		return nil
	}
	if r.StepDown(ctx, false, "drain"); r.Standing().Role == zab.Leading {
		return errors.New("no other member can take over")
	}
	return nil
}

// balance hands over to the group's preferred leader while the leaders are
// spread unevenly. Leadership only ever moves towards that one, so it cannot circle.
func (n *node) balance(ctx context.Context, r *hosted, epoch uint64, cluster *layout.Cluster) error {
	successor := func(cluster *layout.Cluster) string {
		if g := cluster.Group(r.group); g == nil || g.Epoch != epoch || r.pinned.Load() == epoch || cluster.Balanced() {
			return n.config.Name
		}
		return cluster.PreferredLeaders()[r.group]
	}
	if successor(cluster) == n.config.Name {
		return nil
	}
	if err := pause.For(ctx, settleTime); err != nil {
		return err
	}
	if uint64(r.Standing().Epoch) != epoch {
		return nil
	}
	preferred := successor(n.router.Cluster())
	if preferred != n.config.Name && !r.FitToLead(preferred) {
		return fmt.Errorf("%s is behind, or has compacting to do", preferred)
	}
	return r.Handover(ctx, 0, preferred, "balance")
}
