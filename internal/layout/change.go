package layout

import (
	"cmp"
	"crypto/rand"
	"net"
	"regexp"
	"slices"

	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Limits that keep the state within one ZooKeeper node.
const (
	MaxGroups     = 256
	MaxNodes      = 512
	maxRetired    = 2048
	maxRequests   = 64
	maxFieldBytes = 260
)

// Change is one request to the configuration manager. Exactly one of the fields
// after Cluster is set, but for Replaces.
type Change struct {
	// Request is an id that no other change of configuration has.
	Request string `json:"request,omitempty"`
	// Cluster, if set, is the id of the cluster that the change is meant for.
	Cluster string `json:"cluster,omitempty"`

	Schema      *table.Change `json:"schema,omitempty"`
	AddGroup    *Group        `json:"add_group,omitempty"`
	RemoveGroup string        `json:"remove_group,omitempty"`

	// Node registers a node, or its new addresses.
	Node *Node `json:"node,omitempty"`
	// Replaces, beside Node, names a data folder that the node has lost.
	Replaces string `json:"replaces,omitempty"`
	// Leader reports the Leader and Epoch of the group with its Name.
	Leader *Group `json:"leader,omitempty"`
}

// Configures reports whether the groups have to commit the change.
func (ch Change) Configures() bool { return ch.Node == nil && ch.Leader == nil }

// New returns a cluster without nodes.
func New(name string, partitioner ring.Partitioner) *Cluster {
	return &Cluster{
		ID: rand.Text(), Name: name, Partitioner: partitioner, Version: 1,
		Nodes: []Node{}, Groups: []Group{}, Schema: &table.Schema{},
	}
}

// Apply returns the cluster after a change: c itself if it has nothing to add.
// Its errors match table.ErrInvalid.
func (c *Cluster) Apply(ch Change) (*Cluster, error) {
	if ch.Cluster != "" && ch.Cluster != c.ID {
		return c, table.Invalidf("the configuration manager has another cluster in its store: %s, not %.64s", c.ID, ch.Cluster)
	}
	if ch.Request != "" && slices.Contains(c.Requests, ch.Request) {
		return c, nil
	}
	next := *c
	next.Nodes, next.Groups = slices.Clone(c.Nodes), slices.Clone(c.Groups)
	changed, err := true, error(nil)
	switch {
	case countTrue(ch.Schema != nil, ch.AddGroup != nil, ch.RemoveGroup != "", ch.Node != nil, ch.Leader != nil) != 1:
		err = table.Invalidf("a change must do exactly one thing")
	case len(ch.Request) > maxFieldBytes:
		err = table.Invalidf("a request id may have %d bytes", maxFieldBytes)
	case ch.Schema != nil:
		err = next.alter(*ch.Schema)
	case ch.AddGroup != nil:
		err = next.addGroup(ch.AddGroup.Name, ch.AddGroup.Members)
	case ch.RemoveGroup != "":
		err = next.removeGroup(ch.RemoveGroup)
	case ch.Node != nil:
		changed, err = next.register(*ch.Node, ch.Replaces)
	default:
		changed = next.reportLeader(*ch.Leader)
	}
	if err != nil || !changed {
		return c, err
	}
	if next.Version++; ch.Configures() {
		next.ConfigVersion++
		next.Requests = slices.Concat(c.Requests[max(0, len(c.Requests)+1-maxRequests):], []string{ch.Request})
	}
	return &next, nil
}

func countTrue(conditions ...bool) int {
	return len(slices.DeleteFunc(conditions, func(holds bool) bool { return !holds }))
}

func (c *Cluster) alter(change table.Change) (err error) {
	if len(c.Groups) == 0 {
		return table.Invalidf("the cluster has no groups yet: make one with `acazoo group add`")
	}
	c.Schema, err = c.Schema.Apply(change)
	return err
}

func (c *Cluster) addGroup(name string, members []string) error {
	if err := cmp.Or(CheckName(name), CheckGroupSize(len(members))); err != nil {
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
		if c.Node(member) == nil {
			return table.Invalidf("no node %.64q has registered: start it with this CM in its cm setting", member)
		}
		if slices.Index(members, member) < i {
			return table.Invalidf("%s is listed twice", member)
		}
	}
	c.Groups = append(c.Groups, Group{Name: name, Members: slices.Clone(members)})
	return c.divideRing()
}

func (c *Cluster) removeGroup(name string) error {
	if c.Group(name) == nil {
		return table.Invalidf("there is no group %.64q", name)
	}
	c.Groups = slices.DeleteFunc(c.Groups, func(g Group) bool { return g.Name == name })
	c.Retired = slices.Concat(c.Retired, []string{name})
	return c.divideRing()
}

func (c *Cluster) divideRing() error {
	if c.HasTables() {
		return table.Invalidf("groups can be added and removed only while the cluster has no tables, as rows do not move between them")
	}
	var owners []string
	for _, g := range c.Groups {
		owners = append(owners, g.Name)
	}
	c.Ring = ring.Divide(c.Partitioner, owners)
	return nil
}

func (c *Cluster) register(node Node, lostFolder string) (changed bool, err error) {
	if err := CheckName(node.Name); err != nil {
		return false, err
	}
	for _, address := range []string{node.Thrift, node.RPC, node.Peer} {
		if _, _, err := net.SplitHostPort(address); err != nil || max(len(address), len(node.Folder)) > maxFieldBytes {
			return false, table.Invalidf("node %s: %.64q is not HOST:PORT", node.Name, address)
		}
	}
	switch known := c.Node(node.Name); {
	case known == nil && len(c.Nodes) >= MaxNodes:
		return false, table.Invalidf("a cluster may have %d nodes", MaxNodes)
	case known == nil:
		c.Nodes = append(c.Nodes, node)
		return true, nil
	case known.Folder != node.Folder && c.GroupsOf(node.Name) != nil && (known.Folder != lostFolder || known.Peer != node.Peer):
		// Only by holding its addresses does a node show that its earlier self has gone.
		return false, table.Invalidf("node %s (%s) keeps its replicas in another data folder: start it on that one, or give this node a new name",
			node.Name, known.RPC)
	default:
		changed, *known = *known != node, node
		return changed, nil
	}
}

// reportLeader ignores a report that is late, so an older epoch never overwrites a newer.
func (c *Cluster) reportLeader(report Group) (changed bool) {
	g := c.Group(report.Name)
	if g == nil || report.Epoch <= g.Epoch || !slices.Contains(g.Members, report.Leader) {
		return false
	}
	g.Leader, g.Epoch = report.Leader, report.Epoch
	return true
}

var validName = regexp.MustCompile(`^[a-z0-9][a-z0-9_.-]{0,62}$`)

// CheckName refuses a name for a node or a group that could not serve as the
// name of a folder on every system.
func CheckName(name string) error {
	if !validName.MatchString(name) {
		return table.Invalidf("%.64q is not a name: use 1 to 63 lower-case letters, digits, and after the first . _ or -", name)
	}
	return nil
}

// CheckGroupSize refuses a size other than 1, 3, 5 or 7.
func CheckGroupSize(members int) error {
	if members < 1 || members > 7 || members%2 == 0 {
		return table.Invalidf("a group has 1, 3, 5 or 7 members, not %d", members)
	}
	return nil
}
