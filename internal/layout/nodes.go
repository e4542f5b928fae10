package layout

import (
	"net"
	"slices"
	"strings"

	"github.com/acazoo/acazoo/table"
)

func (c *Cluster) register(node Node, lostFolder string) error {
	if err := CheckName(node.Name); err != nil {
		return err
	}
	for _, address := range []string{node.Thrift, node.RPC, node.Peer} {
		if _, _, err := net.SplitHostPort(address); err != nil || max(len(address), len(node.Folder)) > maxFieldBytes {
			return table.Invalidf("node %s: %.64q is not HOST:PORT", node.Name, address)
		}
	}
	switch known := c.Node(node.Name); {
	case known == nil && len(c.Nodes) >= MaxNodes:
		return table.Invalidf("a cluster may have %d nodes", MaxNodes)
	case known == nil:
		c.Nodes = append(c.Nodes, node)
		return nil
	case known.Folder != node.Folder && c.GroupsOf(node.Name) != nil && (known.Folder != lostFolder || known.Peer != node.Peer):
		// Only by holding its addresses does a node show that its earlier self has gone.
		return table.Invalidf("node %s (%s) keeps its replicas in another data folder: start it on that one, or give this node a new name",
			node.Name, known.RPC)
	case *known == node:
		return errNoNews
	default:
		*known = node
		return nil
	}
}

func (c *Cluster) checkNode(name string) error {
	if c.Node(name) == nil {
		return table.Invalidf("no node %.64q has registered: start it with this CM in its cm setting", name)
	}
	return nil
}

func without(names []string, unwanted ...string) []string {
	kept := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return slices.Contains(unwanted, name) })
	if len(kept) == 0 {
		return nil
	}
	return kept
}

func (c *Cluster) drain(node string) error {
	c.Drained = append(without(c.Drained, node), node)
	return c.checkNode(node)
}

func (c *Cluster) resume(node string) error {
	c.Drained = without(c.Drained, node)
	return c.checkNode(node)
}

func (c *Cluster) forget(node string) error {
	if groups := c.GroupsOf(node); groups != nil {
		return table.Invalidf("%s has a replica of %s: take it out with `acazoo member` or `acazoo observer` first", node, strings.Join(groups, ", "))
	}
	err := c.resume(node)
	c.Nodes = slices.DeleteFunc(c.Nodes, func(n Node) bool { return n.Name == node })
	return err
}
