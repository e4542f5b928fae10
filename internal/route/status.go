package route

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// statusTimeout is how long a node has to report before it counts as down.
const statusTimeout = time.Second

// RoleDown is the role of a member whose node does not report on it.
const RoleDown = "down"

// Status is a cluster as its nodes report it.
type Status struct {
	Layout *layout.Cluster `json:"-"`
	Nodes  []NodeStatus    `json:"nodes"`
	Groups []GroupStatus   `json:"groups"`
}

// NodeStatus says whether a node answered.
type NodeStatus struct {
	Name    string `json:"name"`
	Thrift  string `json:"thrift"`
	RPC     string `json:"rpc"`
	Up      bool   `json:"up"`
	Drained bool   `json:"drained,omitempty"`
}

// GroupStatus is a group as its members report it.
type GroupStatus struct {
	Name string `json:"name"`
	// Leader is empty if no member that answered leads.
	Leader    string         `json:"leader"`
	Epoch     uint64         `json:"epoch"`
	Members   []MemberStatus `json:"members"`
	Observers []MemberStatus `json:"observers,omitempty"`
	// Voters are as the leader has them.
	Voters []string `json:"voters,omitempty"`
}

// MemberStatus is one member's report. Trimmed, Applied and Logged are positions in the log.
type MemberStatus struct {
	Node    string `json:"node"`
	Role    string `json:"role"`
	Epoch   uint64 `json:"epoch"`
	Trimmed uint64 `json:"trimmed"`
	Applied uint64 `json:"applied"`
	Logged  uint64 `json:"logged"`
	// Debt is the bytes that compactions will have to rewrite.
	Debt       int64  `json:"debt"`
	Compacting bool   `json:"compacting"`
	Failure    string `json:"failure,omitempty"`
	// Stamp is that of the last write applied.
	Stamp table.Stamp `json:"stamp"`
	// Source is where an observer gets its entries.
	Source string `json:"source,omitempty"`
}

// Status asks every node for the state of its replicas.
func (r *Router) Status(ctx context.Context) Status {
	ctx, cancel := context.WithTimeout(ctx, statusTimeout)
	defer cancel()
	v := r.view.Load()
	status := Status{v.Cluster, make([]NodeStatus, len(v.Nodes)), make([]GroupStatus, len(v.Groups))}
	var mu sync.Mutex
	var asking sync.WaitGroup
	reports := map[[2]string]native.ReplicaStatus{}
	for i, node := range v.Nodes {
		asking.Go(func() {
			replicas, err := v.services[node.Name].Status(ctx)
			status.Nodes[i] = NodeStatus{node.Name, node.Thrift, node.RPC, err == nil, slices.Contains(v.Drained, node.Name)}
			mu.Lock()
			defer mu.Unlock()
			for _, replica := range replicas {
				reports[[2]string{replica.Group, node.Name}] = replica
			}
		})
	}
	asking.Wait()

	for i, g := range v.Groups {
		status.Groups[i].Name = g.Name
		for _, node := range g.Hosts() {
			report, answered := reports[[2]string{g.Name, node}]
			if !answered {
				report.Role = RoleDown
			}
			if g.Observer(node) != nil {
				status.Groups[i].Observers = append(status.Groups[i].Observers, memberStatus(node, report))
			} else {
				status.Groups[i].add(node, report)
			}
		}
	}
	return status
}

// ServesWithout reports whether a group has a leader and a majority in service
// under it, leaving one member aside.
func (s Status) ServesWithout(group, node string) bool {
	return slices.ContainsFunc(s.Groups, func(g GroupStatus) bool {
		serving := 0
		for _, m := range g.Members {
			if m.Node != node && slices.Contains(g.Voters, m.Node) && m.Epoch == g.Epoch && (m.Role == native.RoleLeader || m.Role == native.RoleFollower) {
				serving++
			}
		}
		return g.Name == group && g.Leader != "" && serving > len(g.Voters)/2
	})
}

// Group returns the status of a group, which is blank if there is none of that name.
func (s Status) Group(name string) GroupStatus {
	if i := slices.IndexFunc(s.Groups, func(g GroupStatus) bool { return g.Name == name }); i >= 0 {
		return s.Groups[i]
	}
	return GroupStatus{}
}

func memberStatus(node string, s native.ReplicaStatus) MemberStatus {
	return MemberStatus{node, s.Role, s.Epoch, s.Trimmed, s.Applied, s.Logged, s.Debt, s.Compacting, s.Failure, s.Stamp, s.Source}
}

func (g *GroupStatus) add(node string, s native.ReplicaStatus) {
	g.Members = append(g.Members, memberStatus(node, s))
	if s.Epoch > g.Epoch {
		g.Epoch, g.Leader = s.Epoch, ""
	}
	if s.Role == native.RoleLeader && s.Epoch == g.Epoch {
		g.Leader, g.Voters = node, s.Voters
	}
}
