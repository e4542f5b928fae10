package layout

import (
	"cmp"
	"slices"

	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

func (c *Cluster) addGroup(name string, members []string, rate int64) error {
	if err := cmp.Or(CheckName(name), CheckGroupSize(len(members)), c.checkRingIsStill()); err != nil {
		return err
	}
	switch {
	case c.Group(name) != nil:
		return table.Invalidf("group %s %w", name, table.ErrExists)
	case slices.Contains(c.Retired, name):
		return table.Invalidf("there has been a group %s before: choose a new name", name)
	case len(c.Groups) >= MaxGroups || len(c.Retired) >= maxRetired:
		return table.Invalidf("a cluster may have %d groups, and may remove %d", MaxGroups, maxRetired)
	}
	for i, member := range members {
		if err := c.checkNode(member); err != nil {
			return err
		}
		if slices.Index(members, member) < i {
			return table.Invalidf("%s is listed twice", member)
		}
	}
	c.Groups = append(c.Groups, Group{Name: name, Members: slices.Clone(members)})
	switch {
	case !c.HasTables():
		c.divideRing()
	case c.Partitioner.Hashed():
		return c.adopt(c.planGrowth(name), rate)
	}
	return nil // only the rows can tell where an ordered ring is best cut
}

func (c *Cluster) findGroup(name string) (*Group, error) {
	if g := c.Group(name); g != nil {
		return g, nil
	}
	return nil, table.Invalidf("there is no group %.64q: `acazoo status` lists them", name)
}

func (c *Cluster) removeGroup(name string, rate int64) error {
	g, err := c.findGroup(name)
	switch err = cmp.Or(err, c.checkRingIsStill()); {
	case err != nil:
		return err
	case !c.HasTables():
		c.retire(name)
		c.divideRing()
		return nil
	case len(c.Groups) == 1:
		return table.Invalidf("%s is the only group, so its rows have nowhere to go", name)
	}
	g.Dissolving = true
	if c.Partitioner.Hashed() {
		return c.adopt(c.planDissolution(name), rate)
	}
	return c.adopt(c.planMerge(name), rate)
}

func (c *Cluster) retire(name string) {
	c.Groups = slices.DeleteFunc(c.Groups, func(g Group) bool { return g.Name == name })
	c.Retired = slices.Concat(c.Retired, []string{name})
}

// divideRing is for a cluster without tables, where no row has to move.
func (c *Cluster) divideRing() {
	var owners []string
	for _, g := range c.Groups {
		owners = append(owners, g.Name)
	}
	c.Ring = ring.Divide(c.Partitioner, owners)
}
