package cli

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/route"
)

type clusterStatus struct {
	Cluster string `json:"cluster"`
	route.Status
	Managers []string `json:"managers"`
	// ManagerFailure is why no configuration manager answered.
	ManagerFailure string `json:"manager_failure,omitempty"`
}

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "status", Short: "Show each group's leader and members", Args: arguments(0, 0)}
	asJSON := jsonFlag(cmd)
	return onCluster(cmd, func(ctx context.Context, router *route.Router, _ []string) error {
		s := clusterStatus{Cluster: router.Cluster().Name, Status: router.Status(ctx), Managers: []string{}}
		if up := slices.IndexFunc(s.Nodes, func(n route.NodeStatus) bool { return n.Up }); up >= 0 {
			ctx, cancel := context.WithTimeout(ctx, time.Second)
			defer cancel()
			managers, err := router.Node(s.Nodes[up].Name).Managers(ctx)
			if s.Managers = append(s.Managers, managers...); err != nil {
				s.ManagerFailure = err.Error()
			}
		}
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), s)
		}
		return s.print(cmd.OutOrStdout())
	})
}

func (s clusterStatus) print(out io.Writer) error {
	g, busy := newGrid(out, "GROUP", "NODE", "ROLE", "EPOCH", "APPLIED", "LOGGED", "DEBT"), map[string]bool{}
	for _, group := range s.Groups {
		for _, m := range group.Members {
			if busy[m.Node] = true; m.Role == route.RoleDown {
				g.line(group.Name, m.Node, m.Role, "-", "-", "-", "-")
			} else {
				g.line(group.Name, m.Node, m.Role, m.Epoch, m.Applied, m.Logged, fmt.Sprintf("%d MiB", m.Debt>>20), remark(m))
			}
		}
	}
	for _, node := range s.Nodes {
		if !busy[node.Name] {
			g.line("-", node.Name, map[bool]string{true: "spare", false: route.RoleDown}[node.Up], "-", "-", "-", "-")
		}
	}
	err := g.flush()
	if s.ManagerFailure != "" {
		fmt.Fprintln(out, "\nSchema and groups cannot change:", printable(s.ManagerFailure))
	} else {
		fmt.Fprintln(out, "\nConfiguration managers:", printable(strings.Join(s.Managers, ", ")))
	}
	return err
}

func remark(m route.MemberStatus) string {
	if m.Compacting && m.Failure == "" {
		return "compacting"
	}
	return m.Failure
}

func ringCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "ring", Short: "Show which group owns which tokens", Args: arguments(0, 0)}
	asJSON := jsonFlag(cmd)
	return onCluster(cmd, func(_ context.Context, router *route.Router, _ []string) error {
		cluster := router.Cluster()
		ranges := layout.FormatRing(cluster.Partitioner, cluster.Ring)
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), map[string]any{"partitioner": cluster.Partitioner, "ranges": ranges})
		}
		g := newGrid(cmd.OutOrStdout(), "GROUP", "AFTER TOKEN", "UP TO TOKEN", "MEMBERS")
		for i, r := range ranges {
			if i == 0 {
				r.Start = "(start)"
			}
			if i == len(ranges)-1 {
				r.End = "(end)"
			}
			g.line(r.Group, r.Start, r.End, strings.Join(cluster.Group(r.Group).Members, " "))
		}
		return g.flush()
	})
}
