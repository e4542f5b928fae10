// Package layout describes a cluster's nodes and groups. It does no I/O.
package layout

import (
	"fmt"
	"regexp"

	"github.com/acazoo/acazoo/ring"
)

// Cluster is what a node or a client must know to route requests. It is
// immutable once shared.
type Cluster struct {
	Name        string           `json:"name"`
	Partitioner ring.Partitioner `json:"partitioner"`
	Nodes       []Node           `json:"nodes"`
	Groups      []Group          `json:"groups"`
}

// Node is a server process and its addresses.
type Node struct {
	Name   string `json:"name"`
	Thrift string `json:"thrift"`
	RPC    string `json:"rpc"`
	Peer   string `json:"peer"`
}

// Group is a replica group.
type Group struct {
	Name    string   `json:"name"`
	Members []string `json:"members"`
}

// Node returns the node with this name, or nil.
func (c *Cluster) Node(name string) *Node {
	for i := range c.Nodes {
		if c.Nodes[i].Name == name {
			return &c.Nodes[i]
		}
	}
	return nil
}

// Group returns the group with this name, or nil.
func (c *Cluster) Group(name string) *Group {
	for i := range c.Groups {
		if c.Groups[i].Name == name {
			return &c.Groups[i]
		}
	}
	return nil
}

var validName = regexp.MustCompile(`^[a-z0-9][a-z0-9_.-]{0,62}$`)

// CheckName refuses a name for a node or a group that could not serve as the
// name of a folder on every system.
func CheckName(name string) error {
	if !validName.MatchString(name) {
		return fmt.Errorf("%q is not a name: use 1 to 63 lower-case letters, digits, and after the first . _ or -", name)
	}
	return nil
}

// CheckGroupSize refuses a size other than 1, 3, 5 or 7.
func CheckGroupSize(members int) error {
	if members < 1 || members > 7 || members%2 == 0 {
		return fmt.Errorf("a group has 1, 3, 5 or 7 members, not %d", members)
	}
	return nil
}
