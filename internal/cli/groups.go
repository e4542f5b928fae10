package cli

import (
	"context"
	"fmt"
	"sync"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/route"
)

func groupCommand() *cobra.Command {
	add := &cobra.Command{
		Use:     "add GROUP NODE...",
		Short:   "Form a group of 1, 3, 5 or 7 running nodes, and give it a share of the ring",
		Example: "  acazoo group add g1 n1 n2 n3",
		Args:    arguments(2, -1),
	}
	remove := &cobra.Command{Use: "remove GROUP", Short: "Dissolve a group, and share its part of the ring out", Args: arguments(1, 1)}
	cmd := &cobra.Command{
		Use:   "group",
		Short: "Add or remove a group, while the cluster has no tables",
		Args:  cobra.NoArgs,
		RunE:  func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(
		onCluster(add, func(ctx context.Context, router *route.Router, args []string) error {
			return router.Change(ctx, layout.Change{AddGroup: &layout.Group{Name: args[0], Members: args[1:]}})
		}),
		onCluster(remove, func(ctx context.Context, router *route.Router, args []string) error {
			return router.Change(ctx, layout.Change{RemoveGroup: args[0]})
		}))
	return cmd
}

func electCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "elect GROUP",
		Short:   "Hand a group's leadership to another member",
		Long:    "Hand a group's leadership to another member. Requests that arrive meanwhile wait, and none fails.\nThe leadership then stays there even if that is uneven, until an election or a heavy compaction.",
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

func compactCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "compact [GROUP...]",
		Short: "Rewrite the stores of some groups, or of all",
		Long: `Rewrite the stores of some groups, or of all, to free what overwrites and deletions
have left. The members of a group take turns, as with any heavy compaction.`,
	}
	return onCluster(cmd, func(ctx context.Context, router *route.Router, groups []string) error {
		var printing sync.Mutex
		return router.Compact(ctx, groups, func(group, node string) {
			printing.Lock()
			defer printing.Unlock()
			fmt.Fprintf(cmd.OutOrStdout(), "%s has compacted %s\n", node, group)
		})
	})
}
