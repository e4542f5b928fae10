package route

import (
	"context"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// statusTimeout is how long a node has to report before it counts as down.
const statusTimeout = time.Second

// RoleDown is the role of a member whose node does not answer.
const RoleDown = "down"

// GroupStatus is a group as its members report it.
type GroupStatus struct {
	Name string `json:"name"`
	// Leader is empty if no member that answered leads.
	Leader  string         `json:"leader"`
	Epoch   uint64         `json:"epoch"`
	Members []MemberStatus `json:"members"`
}

// MemberStatus is one member's report. The numbers are positions in the log.
type MemberStatus struct {
	Node    string `json:"node"`
	Role    string `json:"role"`
	Epoch   uint64 `json:"epoch"`
	Trimmed uint64 `json:"trimmed"`
	Applied uint64 `json:"applied"`
	Logged  uint64 `json:"logged"`
	Failure string `json:"failure,omitempty"`
}

// Status asks every node for the state of its replicas.
func (r *Router) Status(ctx context.Context) []GroupStatus {
	ctx, cancel := context.WithTimeout(ctx, statusTimeout)
	defer cancel()
	var mu sync.Mutex
	var asking sync.WaitGroup
	reports := map[[2]string]native.ReplicaStatus{}
	for _, node := range r.cluster.Nodes {
		asking.Go(func() {
			replicas, _ := r.service(node.Name).Status(ctx) // a node that fails has no reports
			mu.Lock()
			defer mu.Unlock()
			for _, replica := range replicas {
				reports[[2]string{replica.Group, node.Name}] = replica
			}
		})
	}
	asking.Wait()

	groups := make([]GroupStatus, len(r.cluster.Groups))
	for i, g := range r.cluster.Groups {
		groups[i].Name = g.Name
		for _, node := range g.Members {
			report, answered := reports[[2]string{g.Name, node}]
			if !answered {
				report.Role = RoleDown
			}
			groups[i].add(node, report)
		}
	}
	return groups
}

func (g *GroupStatus) add(node string, s native.ReplicaStatus) {
	g.Members = append(g.Members, MemberStatus{node, s.Role, s.Epoch, s.Trimmed, s.Applied, s.Logged, s.Failure})
	if s.Epoch > g.Epoch {
		g.Epoch, g.Leader = s.Epoch, ""
	}
	if s.Role == native.RoleLeader && s.Epoch == g.Epoch {
		g.Leader = node
	}
}

// Elect makes a member the leader of a group, and returns once it serves. If
// none is named, it takes the follower that has applied the most.
func (r *Router) Elect(ctx context.Context, groupName, successor string) (leader string, err error) {
	g := r.groups[groupName]
	if g == nil {
		return "", table.Invalidf("there is no group %q: `acazoo status` lists them", groupName)
	}
	if successor != "" && !slices.Contains(g.members, successor) {
		return "", table.Invalidf("%q is not in %s, whose members are %s", successor, g.name, strings.Join(g.members, ", "))
	}
	if successor, err = r.chooseSuccessor(ctx, g, successor); err != nil {
		return "", err
	}
	// This ends at the successor, for whom there is nothing to do once it leads.
	return successor, r.retry(ctx, g, func(ctx context.Context, s native.Service, t native.Target) error {
		if err := s.Handover(ctx, t, successor); err != nil {
			return err
		}
		return r.service(successor).Handover(ctx, t, successor)
	})
}

func (r *Router) chooseSuccessor(ctx context.Context, g *group, named string) (string, error) {
	groups := r.Status(ctx)
	var best *MemberStatus
	for _, m := range groups[slices.IndexFunc(groups, func(s GroupStatus) bool { return s.Name == g.name })].Members {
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
