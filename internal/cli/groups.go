package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/admin"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/route"
)

func groupCommand() *cobra.Command {
	add := &cobra.Command{
		Use:     "add GROUP NODE...",
		Short:   "Form a group of 1, 3, 5 or 7 running nodes, and move its share of the rows to it",
		Example: "  acazoo group add g2 n4 n5 n6\n  acazoo group add g3 n1 n2 n3 --rate 100MiB --no-wait",
		Args:    arguments(2, -1),
	}
	empty := add.Flags().Bool("empty", false, "with the ordered partitioner, leave it without a range until acazoo split gives it one")
	remove := &cobra.Command{Use: "remove GROUP", Short: "Move a group's rows to the others, and dissolve it", Example: "  acazoo group remove g2", Args: arguments(1, 1)}
	return family("group", "Add or remove a group",
		movingCommand(add, func(ctx context.Context, router *route.Router, args []string, rate int64) error {
			g := &layout.Group{Name: args[0], Members: args[1:]}
			if cluster := router.Cluster(); *empty && (cluster.Partitioner.Hashed() || !cluster.HasTables()) {
				return errors.New("--empty is for a cluster that has the ordered partitioner, and tables")
			} else if *empty {
				return router.Change(ctx, layout.Change{AddGroup: g})
			}
			err := admin.AddGroup(ctx, router, g, rate)
			if errors.Is(err, admin.ErrTooFewRows) {
				return fmt.Errorf("%s is formed, but has no range: %w", g.Name, err)
			}
			return err
		}),
		movingCommand(remove, func(ctx context.Context, router *route.Router, args []string, rate int64) error {
			return router.Change(ctx, layout.Change{RemoveGroup: args[0], Rate: rate})
		}))
}
