// Package layout is the state that the configuration manager keeps, and the
// rules by which it changes. It does no I/O.
package layout

import (
	"reflect"
	"slices"

	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Cluster is one version of that state. It is immutable once shared.
type Cluster struct {
	// ID tells this cluster from any other of the same name.
	ID          string           `json:"id"`
	Name        string           `json:"name"`
	Partitioner ring.Partitioner `json:"partitioner"`

	// Version counts all changes. ConfigVersion counts those of Ring, Schema, Move and
	// Restore, which every group commits to its log and enforces.
	Version       uint64 `json:"version"`
	ConfigVersion uint64 `json:"config_version"`

	Nodes  []Node  `json:"nodes"`
	Groups []Group `json:"groups"`
	// Retired names the groups that were removed. A name is never used again, so
	// an old replica cannot pass for a new one.
	Retired []string `json:"retired,omitempty"`
	// Drained names the nodes that are to lead no group.
	Drained []string `json:"drained,omitempty"`

	// Plan lists the ranges that are to change hands, at MoveRate bytes a second. They
	// go in pieces, from the start of the first. Move is the piece that is under way.
	Plan     []Transfer `json:"plan,omitempty"`
	MoveRate int64      `json:"move_rate,omitempty"`
	Move     *Move      `json:"move,omitempty"`
	// Restore numbers one that is unfinished. No rows are served meanwhile.
	Restore uint64 `json:"restore,omitempty"`

	// Requests holds the ids of the latest changes, so that one that is sent again is made once.
	Requests []string `json:"requests,omitempty"`

	Ring   ring.Ring     `json:"-"`
	Schema *table.Schema `json:"-"`
}

// Node is a server process and its addresses.
type Node struct {
	Name string `json:"name"`
	// Folder identifies the node's data folder.
	Folder string `json:"folder"`
	Thrift string `json:"thrift"`
	RPC    string `json:"rpc"`
	Peer   string `json:"peer"`
}

// Group is a replica group. Leader and Epoch are as last reported, and only a hint.
type Group struct {
	Name    string   `json:"name"`
	Members []string `json:"members"`
	Leader  string   `json:"leader"`
	Epoch   uint64   `json:"epoch"`

	Observers []Observer `json:"observers,omitempty"`

	// Founders are the first members, once those have changed.
	Founders []string `json:"founders,omitempty"`
	// Revision counts the changes of members, and Settled is the last that the group has
	// committed. Until then Joining may have no vote, and Leaving may still have theirs.
	Revision uint64   `json:"revision,omitempty"`
	Settled  uint64   `json:"settled,omitempty"`
	Joining  string   `json:"joining,omitempty"`
	Leaving  []string `json:"leaving,omitempty"`
	// Lineage is the revision at which the group was last recovered, from Survivor.
	// Any other replica from before that must not come back.
	Lineage  uint64 `json:"lineage,omitempty"`
	Survivor string `json:"survivor,omitempty"`
	// Dissolving says that the group goes once its ranges have.
	Dissolving bool `json:"dissolving,omitempty"`
}

// Node returns the node with this name, or nil.
func (c *Cluster) Node(name string) *Node {
	if i := slices.IndexFunc(c.Nodes, func(n Node) bool { return n.Name == name }); i >= 0 {
		return &c.Nodes[i]
	}
	return nil
}

// Group returns the group with this name, or nil.
func (c *Cluster) Group(name string) *Group {
	if i := slices.IndexFunc(c.Groups, func(g Group) bool { return g.Name == name }); i >= 0 {
		return &c.Groups[i]
	}
	return nil
}

// GroupsOf returns the names of the groups that a node has a replica of.
func (c *Cluster) GroupsOf(node string) (groups []string) {
	for _, g := range c.Groups {
		if slices.Contains(g.Hosts(), node) {
			groups = append(groups, g.Name)
		}
	}
	return groups
}

// Owner returns the name of the group that holds a row, or "" if there are no groups.
func (c *Cluster) Owner(key []byte) string {
	if arcs := c.Ring.Arcs(); len(arcs) == 1 {
		return arcs[0].Owner
	}
	return c.Ring.Find(c.Partitioner.Token(key)).Owner
}

// DiffersInLeadersOnly reports whether another version says the same but for those hints.
func (c *Cluster) DiffersInLeadersOnly(other *Cluster) bool {
	blank := func(c Cluster) Cluster {
		c.Version, c.Schema, c.Ring, c.Groups = 0, nil, ring.Ring{}, slices.Clone(c.Groups)
		for i := range c.Groups {
			c.Groups[i].Leader, c.Groups[i].Epoch = "", 0
		}
		return c
	}
	return reflect.DeepEqual(blank(*c), blank(*other))
}

// Superseding returns the cluster with all its versions far ahead, so that it replaces
// any later one that was lost with a manager's store.
func (c *Cluster) Superseding() *Cluster {
	const leap = 1 << 20
	next, schema := *c, *c.Schema
	next.Version, next.ConfigVersion, schema.Version = c.Version+leap, c.ConfigVersion+leap, schema.Version+leap
	next.Schema, next.Groups = &schema, slices.Clone(c.Groups)
	for i := range next.Groups {
		next.Groups[i].revise()
		next.Groups[i].Revision += leap
	}
	return &next
}

// HasTables reports whether the cluster can hold any rows.
func (c *Cluster) HasTables() bool {
	return slices.ContainsFunc(c.Schema.Keyspaces, func(k *table.Keyspace) bool { return len(k.Tables) > 0 })
}

// DefaultName is a cluster's, unless it is given another.
const DefaultName = "acazoo"
