package admin

import (
	"cmp"
	"context"
	"slices"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

// Recovery is a way to restore a group whose majority is gone.
type Recovery struct {
	Survivor route.MemberStatus
	// Others are the members that it leaves out.
	Others []route.MemberStatus
	// Moving says that the group is party to a move.
	Moving bool
}

// PlanRecovery picks the member with the newest history, unless one is named.
func PlanRecovery(ctx context.Context, router *route.Router, group, survivor string) (Recovery, error) {
	status := router.Status(ctx)
	g := status.Group(group)
	usable := slices.DeleteFunc(slices.Clone(g.Members), func(m route.MemberStatus) bool {
		return m.Role == route.RoleDown || m.Failure != "" || m.Role == string(zab.Recovering)
	})
	candidates := slices.DeleteFunc(slices.Clone(usable), func(m route.MemberStatus) bool { return survivor != "" && m.Node != survivor })
	switch {
	case g.Name == "":
		return Recovery{}, table.Invalidf("there is no group %.64q: `acazoo status` lists them", group)
	case g.Leader != "" || isMajority(usable, status.Layout.Group(group)):
		return Recovery{}, table.Invalidf("%s has a majority, and needs no recovery: use `acazoo member replace`", group)
	case len(candidates) == 0:
		return Recovery{}, native.Unavailablef("no such member of %s is up with its data: start one, or restore a backup", group)
	}
	best := slices.MaxFunc(candidates, func(a, b route.MemberStatus) int {
		return cmp.Or(cmp.Compare(a.Epoch, b.Epoch), cmp.Compare(a.Logged, b.Logged))
	})
	move := status.Layout.Move
	return Recovery{
		Survivor: best, Others: slices.DeleteFunc(g.Members, func(m route.MemberStatus) bool { return m == best }),
		Moving: move != nil && (move.From == group || move.To == group),
	}, nil
}

// isMajority leaves out a newcomer, which may have no vote yet.
func isMajority(members []route.MemberStatus, g *layout.Group) bool {
	voters := slices.DeleteFunc(slices.Clone(g.Members), func(name string) bool { return name == g.Joining })
	present := slices.DeleteFunc(slices.Clone(members), func(m route.MemberStatus) bool { return m.Node == g.Joining })
	return 2*len(present) > len(voters)
}
