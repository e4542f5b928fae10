package admin

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
)

// ChangeMembers starts a change, unless it plainly could not be completed as things are.
func ChangeMembers(ctx context.Context, router *route.Router, change layout.MemberChange) error {
	next, err := router.Cluster().Apply(layout.Change{Members: &change})
	if err != nil {
		return err
	}
	status := router.Status(ctx)
	isUp := func(node string) bool {
		return slices.ContainsFunc(status.Nodes, func(n route.NodeStatus) bool { return n.Name == node && n.Up })
	}
	g := next.Group(change.Group)
	down := slices.DeleteFunc(g.Voters(), isUp)
	switch {
	case change.Add != "" && change.Add == g.Joining && !isUp(change.Add):
		return native.Unavailablef("%s is down: start it first", change.Add)
	case 2*len(down) >= len(g.Voters()):
		return native.Unavailablef("%s would have no majority, with %s down", g.Name, strings.Join(down, ", "))
	}
	return router.Change(ctx, layout.Change{Members: &change})
}

// AwaitMembers returns once a group has committed its last change of members.
func AwaitMembers(ctx context.Context, router *route.Router, group string, progress Progress) error {
	return await(ctx, router, func(cluster *layout.Cluster) bool {
		g := cluster.Group(group)
		if g == nil || g.Settled == g.Revision {
			return true
		}
		what, done, total := "changing the voters of "+group, uint64(0), uint64(0)
		for _, m := range router.Status(ctx).Group(group).Members {
			if total = max(total, m.Applied); m.Node == g.Joining {
				what, done = fmt.Sprintf("%s is catching up with %s", m.Node, group), m.Applied
			}
		}
		progress(what, int64(done), int64(total))
		return false
	})
}

// AwaitObserver returns once an observer has what its group had committed at the call.
func AwaitObserver(ctx context.Context, router *route.Router, group, node string, progress Progress) error {
	mark, err := router.Mark(ctx, group)
	if err != nil {
		return err
	}
	return await(ctx, router, func(*layout.Cluster) bool {
		g, total := router.Status(ctx).Group(group), uint64(0)
		for _, m := range g.Members {
			total = max(total, m.Applied)
		}
		return !slices.ContainsFunc(g.Observers, func(o route.MemberStatus) bool {
			if o.Node == node {
				progress(fmt.Sprintf("%s is catching up with %s", node, group), int64(o.Applied), int64(total))
			}
			return o.Node == node && o.Stamp < mark
		})
	})
}

// Drain has a node give up its leaderships for good, and returns once every group of
// its serves without it, so that it may be stopped.
func Drain(ctx context.Context, router *route.Router, node string, progress Progress) error {
	memberships := func(cluster *layout.Cluster) []string {
		return slices.DeleteFunc(cluster.GroupsOf(node), func(group string) bool { return cluster.Group(group).Observer(node) != nil })
	}
	groups := memberships(router.Cluster())
	for _, group := range groups {
		if voters := router.Cluster().Group(group).Voters(); len(voters) < 3 {
			return table.Invalidf("%s has only %d members, and cannot serve without %s: use `acazoo member add` first", group, len(voters), node)
		}
	}
	if err := router.Change(ctx, layout.Change{Drain: node}); err != nil {
		return err
	}
	return await(ctx, router, func(cluster *layout.Cluster) bool {
		status := router.Status(ctx)
		needing := slices.DeleteFunc(memberships(cluster), func(group string) bool {
			return status.ServesWithout(group, node) && status.Group(group).Leader != node
		})
		if len(needing) > 0 {
			progress(fmt.Sprintf("waiting for %s to serve without %s", needing[0], node), int64(max(len(groups)-len(needing), 0)), int64(len(groups)))
		}
		return len(needing) == 0
	})
}
