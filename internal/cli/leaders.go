package cli

import (
	"context"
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
	return onCluster(withJSON(cmd), func(ctx context.Context, router *route.Router, args []string) error {
		leader, err := router.Elect(ctx, args[0], *to)
		if err != nil {
			return err
		}
		return report(cmd, map[string]any{"group": args[0], "leader": leader}, "%s leads %s", leader, args[0])
	})
}

func compactCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "compact [GROUP...]",
		Short: "Rewrite the stores of some groups, or of all",
		Long: `Rewrite the stores of some groups, or of all, to free what overwrites and deletions
have left. The members of a group take turns, as with any heavy compaction.`,
		Example: "  acazoo compact\n  acazoo compact g1",
	}
	return onCluster(withJSON(cmd), func(ctx context.Context, router *route.Router, groups []string) error {
		var printing sync.Mutex
		return router.Compact(ctx, groups, func(group, node string) {
			printing.Lock()
			defer printing.Unlock()
			_ = report(cmd, map[string]any{"group": group, "node": node}, "%s has compacted %s", node, group) // the work goes on
		})
	})
}
