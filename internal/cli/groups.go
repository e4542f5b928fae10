package cli

import (
	"context"
	"fmt"
	"sync"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/route"
)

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
