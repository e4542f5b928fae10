package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/route"
)

func statusCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "status", Short: "Show each group's leader and members", Args: arguments(0, 0)}
	asJSON := jsonFlag(cmd)
	return onCluster(cmd, func(ctx context.Context, router *route.Router, _ []string) error {
		groups := router.Status(ctx)
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), map[string]any{"cluster": router.Cluster().Name, "groups": groups})
		}
		g := newGrid(cmd.OutOrStdout(), "GROUP", "NODE", "ROLE", "EPOCH", "APPLIED", "LOGGED")
		for _, group := range groups {
			for _, m := range group.Members {
				if m.Role == route.RoleDown {
					g.line(group.Name, m.Node, m.Role, "-", "-", "-")
				} else {
					g.line(group.Name, m.Node, m.Role, m.Epoch, m.Applied, m.Logged, m.Failure)
				}
			}
		}
		return g.flush()
	})
}

func electCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "elect GROUP",
		Short:   "Hand a group's leadership to another member",
		Long:    "Hand a group's leadership to another member. Requests that arrive meanwhile wait, and none fails.",
		Example: "  acazoo elect g1\n  acazoo elect g1 --to n3",
		Args:    arguments(1, 1),
	}
	to := cmd.Flags().String("to", "", "the `NODE` that should lead (default: the follower that is furthest ahead)")
	return onCluster(cmd, func(ctx context.Context, router *route.Router, args []string) error {
		leader, err := router.Elect(ctx, args[0], *to)
		if err == nil {
			fmt.Fprintf(cmd.OutOrStdout(), "%s leads %s\n", leader, args[0])
		}
		return err
	})
}
