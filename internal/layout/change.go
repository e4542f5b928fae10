package layout

import (
	"crypto/rand"
	"errors"
	"regexp"
	"slices"

	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Limits that keep the state within one ZooKeeper node.
const (
	MaxGroups     = 256
	MaxNodes      = 512
	maxArcs       = 6000
	maxRetired    = 2048
	maxRequests   = 64
	maxFieldBytes = 260
)

// Change is one request to the configuration manager. Exactly one of the fields
// after Cluster is set, but for Rate and Replaces.
type Change struct {
	// Request is an id that no other change has.
	Request string `json:"request,omitempty"`
	// Cluster, if set, is the id of the cluster that the change is meant for.
	Cluster string `json:"cluster,omitempty"`

	Schema      *table.Change `json:"schema,omitempty"`
	AddGroup    *Group        `json:"add_group,omitempty"`
	RemoveGroup string        `json:"remove_group,omitempty"`
	Transfer    *Transfer     `json:"transfer,omitempty"`
	// Rate, beside one of those three, is the bytes a second at which rows move.
	Rate        int64 `json:"rate,omitempty"`
	CancelMoves bool  `json:"cancel_moves,omitempty"`

	Members  *MemberChange   `json:"members,omitempty"`
	Observer *ObserverChange `json:"observer,omitempty"`
	// Recover makes its Survivor the only member of the group with its Name.
	Recover *Group `json:"recover,omitempty"`
	Drain   string `json:"drain,omitempty"`
	Resume  string `json:"resume,omitempty"`
	Forget  string `json:"forget,omitempty"`

	BeginRestore *Backup `json:"begin_restore,omitempty"`
	EndRestore   uint64  `json:"end_restore,omitempty"`

	// Node registers a node, or its new addresses.
	Node *Node `json:"node,omitempty"`
	// Replaces, beside Node, names a data folder that the node has lost.
	Replaces string `json:"replaces,omitempty"`
	// Leader reports the Leader and Epoch of the group with its Name, and Settled
	// the Revision that it has committed.
	Leader  *Group `json:"leader,omitempty"`
	Settled *Group `json:"settled,omitempty"`
	// BeginMove announces the next piece of the plan, and EndMove its outcome.
	BeginMove *Transfer `json:"begin_move,omitempty"`
	EndMove   *Outcome  `json:"end_move,omitempty"`
}

// IsReport tells the changes that nodes make of their own accord.
func (ch Change) IsReport() bool {
	return ch.Node != nil || ch.Leader != nil || ch.Settled != nil || ch.BeginMove != nil || ch.EndMove != nil
}

// Configures reports whether the change waits for all groups to commit it.
func (ch Change) Configures() bool {
	return ch.Schema != nil || ch.AddGroup != nil || ch.RemoveGroup != "" || ch.BeginRestore != nil || ch.EndRestore != 0
}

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
	var chosen []func() error
	when := func(asked bool, apply func() error) {
		if asked {
			chosen = append(chosen, apply)
		}
	}
	when(ch.Schema != nil, func() error { return next.alter(*ch.Schema) })
	when(ch.AddGroup != nil, func() error { return next.addGroup(ch.AddGroup.Name, ch.AddGroup.Members, ch.Rate) })
	when(ch.RemoveGroup != "", func() error { return next.removeGroup(ch.RemoveGroup, ch.Rate) })
	when(ch.Transfer != nil, func() error { return next.transfer(*ch.Transfer, ch.Rate) })
	when(ch.CancelMoves, next.cancelMoves)
	when(ch.Members != nil, func() error { return next.changeMembers(*ch.Members) })
	when(ch.Observer != nil, func() error { return next.changeObserver(*ch.Observer) })
	when(ch.Recover != nil, func() error { return next.recover(ch.Recover.Name, ch.Recover.Survivor) })
	when(ch.Drain != "", func() error { return next.drain(ch.Drain) })
	when(ch.Resume != "", func() error { return next.resume(ch.Resume) })
	when(ch.Forget != "", func() error { return next.forget(ch.Forget) })
	when(ch.BeginRestore != nil, func() error { return next.beginRestore(*ch.BeginRestore) })
	when(ch.EndRestore != 0, func() error { return next.endRestore(ch.EndRestore) })
	when(ch.Node != nil, func() error { return next.register(*ch.Node, ch.Replaces) })
	when(ch.Leader != nil, func() error { return next.reportLeader(*ch.Leader) })
	when(ch.Settled != nil, func() error { return next.settle(*ch.Settled) })
	when(ch.BeginMove != nil, func() error { return next.beginMove(*ch.BeginMove) })
	when(ch.EndMove != nil, func() error { return next.endMove(*ch.EndMove) })
	if len(chosen) != 1 {
		return c, table.Invalidf("a change must do exactly one thing")
	}
	if len(ch.Request) > maxFieldBytes {
		return c, table.Invalidf("a request id may have %d bytes", maxFieldBytes)
	}
	if err := chosen[0](); errors.Is(err, errNoNews) {
		return c, nil
	} else if err != nil {
		return c, err
	}
	if next.Version++; ch.Configures() || next.Move != c.Move {
		next.ConfigVersion++
	}
	if ch.Request != "" {
		next.Requests = slices.Concat(c.Requests[max(0, len(c.Requests)+1-maxRequests):], []string{ch.Request})
	}
	return &next, nil
}

// errNoNews is the result of a report that is late, or that repeats another.
var errNoNews = errors.New("nothing has changed")

func (c *Cluster) alter(change table.Change) (err error) {
	if len(c.Groups) == 0 {
		return table.Invalidf("the cluster has no groups yet: make one with `acazoo group add`")
	}
	if c.Restore != 0 {
		return errRestoring
	}
	c.Schema, err = c.Schema.Apply(change)
	return err
}

// reportLeader ignores a report that is late, so an older epoch never overwrites a newer.
func (c *Cluster) reportLeader(report Group) error {
	g := c.Group(report.Name)
	if g == nil || report.Epoch <= g.Epoch || !slices.Contains(g.Members, report.Leader) {
		return errNoNews
	}
	g.Leader, g.Epoch = report.Leader, report.Epoch
	return nil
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
	if members < 1 || members > maxVoters || members%2 == 0 {
		return table.Invalidf("a group has 1, 3, 5 or 7 members, not %d", members)
	}
	return nil
}
