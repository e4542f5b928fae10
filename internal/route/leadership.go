package route

import (
	"context"
	"slices"
	"strings"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// Elect makes a member the leader of a group, and returns once it serves. If
// none is named, it takes the follower that has applied the most.
func (r *Router) Elect(ctx context.Context, groupName, successor string) (leader string, err error) {
	ctx, cancel := r.request(ctx)
	defer cancel()
	v := r.view.Load()
	g, err := v.group(groupName)
	if err != nil {
		return "", err
	}
	if successor != "" && !slices.Contains(g.members(), successor) {
		return "", table.Invalidf("%q is not in %s, whose members are %s", successor, g.name, strings.Join(g.members(), ", "))
	}
	if successor, err = r.chooseSuccessor(ctx, g, successor); err != nil {
		return "", err
	}
	// This ends at the successor, for whom there is nothing to do once it leads.
	return successor, r.AtLeader(ctx, g.name, func(ctx context.Context, s native.Service, t native.Target) error {
		if err := s.Handover(ctx, t, successor); err != nil {
			return err
		}
		return r.Node(successor).Handover(ctx, t, successor)
	})
}

func (r *Router) chooseSuccessor(ctx context.Context, g *group, named string) (string, error) {
	var best *MemberStatus
	for _, m := range r.Status(ctx).Group(g.name).Members {
		switch {
		case m.Node == named && (m.Role == RoleDown || m.Failure != ""):
			return "", native.Unavailablef("%s is %s: start it, or name another member", named, m.Role)
		case m.Node == named:
			return named, nil
		case m.Role == native.RoleFollower && (best == nil || m.Applied > best.Applied):
			best = &m
		}
	}
	if best == nil {
		return "", native.Unavailablef("%s has no follower that could take over", g.name)
	}
	return best.Node, nil
}

func (v *view) group(name string) (*group, error) {
	if g := v.groups[name]; g != nil {
		return g, nil
	}
	return nil, table.Invalidf("there is no group %q: `acazoo status` lists them", name)
}

// CheckLeader has a group check on its leader at once, and returns the member
// that then shows that it leads.
func (r *Router) CheckLeader(ctx context.Context, groupName string) (leader string, err error) {
	ctx, cancel := r.request(ctx)
	defer cancel()
	v := r.view.Load()
	g, err := v.group(groupName)
	if err != nil {
		return "", err
	}
	g.probes.DoChan(g.pick(), r.prober(g, g.pick()))
	err = r.AtLeader(ctx, g.name, func(ctx context.Context, s native.Service, t native.Target) error {
		if _, err := s.ConfigVersion(ctx, t, 0); err != nil {
			return err
		}
		status, err := s.CheckLeader(ctx, t, "")
		leader = status.Leader
		return err
	})
	return leader, err
}
