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
	"github.com/acazoo/acazoo/internal/visible"
	"github.com/acazoo/acazoo/ring"
)

type clusterStatus struct {
	Cluster string `json:"cluster"`
	route.Status
	Managers  []string `json:"managers"`
	Moving    bool     `json:"moving"`
	Restoring bool     `json:"restoring"`
	// ManagerFailure is why no configuration manager answered.
	ManagerFailure string `json:"manager_failure,omitempty"`
}

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "status", Short: "Show each group's leader and members", Example: "  acazoo status\n  acazoo status --cluster db1:9161 --json", Args: arguments(0, 0)}
	asJSON := jsonFlag(cmd)
	return onCluster(cmd, func(ctx context.Context, router *route.Router, _ []string) error {
		s := clusterStatus{Cluster: router.Cluster().Name, Status: router.Status(ctx), Managers: []string{}}
		s.Moving, s.Restoring = s.Layout.Moving(), s.Layout.Restore != 0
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
		for _, m := range slices.Concat(group.Members, group.Observers) {
			if busy[m.Node] = true; m.Role == route.RoleDown {
				g.line(group.Name, m.Node, m.Role, "-", "-", "-", "-", s.remark(group.Name, m))
			} else {
				g.line(group.Name, m.Node, m.Role, m.Epoch, m.Applied, m.Logged, fmt.Sprintf("%d MiB", m.Debt>>20), s.remark(group.Name, m))
			}
		}
	}
	for _, node := range s.Nodes {
		if !busy[node.Name] {
			g.line("-", node.Name, map[bool]string{true: "spare", false: route.RoleDown}[node.Up], "-", "-", "-", "-")
		}
	}
	err := g.flush()
	if s.Moving {
		fmt.Fprintln(out, "\nRanges are moving: `acazoo moves` lists them.")
	}
	if s.Restoring {
		fmt.Fprintln(out, "\nNo rows are served until `acazoo restore` is complete.")
	}
	if s.ManagerFailure != "" {
		fmt.Fprintln(out, "\nSchema and groups cannot change:", visible.Escape(s.ManagerFailure))
	} else {
		fmt.Fprintln(out, "\nConfiguration managers:", visible.Escape(strings.Join(s.Managers, ", ")))
	}
	return err
}

func (s clusterStatus) remark(group string, m route.MemberStatus) string {
	switch g := s.Layout.Group(group); {
	case m.Failure != "":
		return m.Failure
	case m.Source != "":
		return "from " + m.Source
	case g.Joining == m.Node:
		return "being added"
	case slices.Contains(g.Leaving, m.Node):
		return "being removed"
	case slices.Contains(s.Layout.Drained, m.Node):
		return "drained"
	case m.Compacting:
		return "compacting"
	}
	return ""
}

func ringCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "ring", Short: "Show which group owns which tokens", Example: "  acazoo ring", Args: arguments(0, 0)}
	asJSON := jsonFlag(cmd)
	return onCluster(cmd, func(_ context.Context, router *route.Router, _ []string) error {
		cluster := router.Cluster()
		ranges := layout.FormatRing(cluster.Partitioner, cluster.Ring)
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), map[string]any{"partitioner": cluster.Partitioner, "ranges": ranges})
		}
		g := newGrid(cmd.OutOrStdout(), "GROUP", "AFTER TOKEN", "UP TO TOKEN", "MEMBERS")
		for _, arc := range cluster.Ring.Arcs() {
			start, end := showBounds(cluster.Partitioner, arc.Range)
			g.line(arc.Owner, start, end, strings.Join(cluster.Group(arc.Owner).Members, " "))
		}
		return g.flush()
	})
}

func showBounds(p ring.Partitioner, span ring.Range) (start, end string) {
	if start, end = "(start)", "(end)"; span.Start != "" {
		start = p.FormatToken(span.Start)
	}
	if span.End != "" {
		end = p.FormatToken(span.End)
	}
	return start, end
}
