package layout

import (
	"slices"

	"github.com/acazoo/acazoo/table"
)

// maxVoters may be passed by one, in the middle of a replacement.
const maxVoters = 7

// MemberChange adds a node to a group, or removes one, or does both in that order.
type MemberChange struct {
	Group  string `json:"group"`
	Add    string `json:"add,omitempty"`
	Remove string `json:"remove,omitempty"`
}

// Voters returns the members that have a vote once the group has settled.
func (g *Group) Voters() []string { return without(g.Members, g.Leaving...) }

// FirstMembers returns those that the group began with.
func (g *Group) FirstMembers() []string {
	if g.Founders == nil {
		return g.Members
	}
	return g.Founders
}

// Reluctant returns the members of a group that should not lead it.
func (c *Cluster) Reluctant(g *Group) []string { return slices.Concat(c.Drained, g.Leaving) }

func (g *Group) revise() { g.Founders, g.Revision = g.FirstMembers(), g.Revision+1 }

// changeMembers lets a change that is stuck be undone, by its opposite.
func (c *Cluster) changeMembers(change MemberChange) error {
	g, err := c.findGroup(change.Group)
	if err != nil {
		return err
	}
	if change.Add == change.Remove {
		return table.Invalidf("name a node to add, or one to remove, or two different ones")
	}
	g.revise()
	if change.Add != "" {
		if err := c.addMember(g, change.Add); err != nil {
			return err
		}
	}
	switch {
	case change.Remove == "":
	case !slices.Contains(g.Members, change.Remove):
		return table.Invalidf("%.64q is not a member of %s", change.Remove, g.Name)
	case change.Remove == g.Joining:
		g.Joining, g.Leaving = "", []string{change.Remove}
	default:
		g.Leaving = append(without(g.Leaving, change.Remove), change.Remove)
	}
	if voters := len(g.Voters()); voters < 1 || voters > maxVoters {
		return table.Invalidf("a group has from 1 to %d members, and %s would have %d", maxVoters, g.Name, voters)
	}
	return nil
}

func (c *Cluster) addMember(g *Group, node string) error {
	switch {
	case slices.Contains(g.Leaving, node):
		g.Leaving = without(g.Leaving, node)
	case slices.Contains(g.Members, node):
		return table.Invalidf("member %s of %s %w", node, g.Name, table.ErrExists)
	case g.Joining != "" || g.Leaving != nil:
		return table.Invalidf("%s is still making its last change of members: wait for that, or undo it", g.Name)
	default:
		g.Members, g.Joining = slices.Concat(g.Members, []string{node}), node
		g.dropObserver(node, node) // one that is promoted keeps its replica
	}
	return c.checkNode(node)
}

func (c *Cluster) settle(report Group) error {
	g := c.Group(report.Name)
	if g == nil || g.Revision != report.Revision || g.Settled == g.Revision {
		return errNoNews
	}
	g.keepMembers(g.Voters())
	g.Settled = g.Revision
	return nil
}

func (c *Cluster) recover(name, survivor string) error {
	g, err := c.findGroup(name)
	if err != nil {
		return err
	}
	if !slices.Contains(g.Members, survivor) {
		return table.Invalidf("%.64q is not a member of %s", survivor, name)
	}
	g.revise()
	g.keepMembers([]string{survivor})
	g.Lineage, g.Survivor, g.Leader = g.Revision, survivor, ""
	return nil
}

func (g *Group) keepMembers(kept []string) {
	for _, gone := range without(g.Members, kept...) {
		g.dropObserver(gone, "")
	}
	g.Members, g.Joining, g.Leaving = kept, "", nil
}
