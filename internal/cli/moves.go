package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/admin"
	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
)

// movingCommand makes a command that starts moves, and waits for them.
func movingCommand(cmd *cobra.Command, start func(ctx context.Context, router *route.Router, args []string, rate int64) error) *cobra.Command {
	rate, wait := config.Size(layout.DefaultMoveRate), waitFlag(cmd)
	cmd.Flags().Var(&rate, "rate", "how much moves each second")
	return onLatestLayout(cmd, func(ctx context.Context, router *route.Router, args []string) error {
		if rate == 0 {
			return errors.New("--rate cannot be 0")
		}
		if err := start(ctx, router, args, int64(rate)); err != nil {
			return err
		}
		return wait(func(p admin.Progress) error { return admin.AwaitMoves(ctx, router, p) })
	})
}

func splitCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "split [GROUP] --to GROUP",
		Short: "Cut a range in two, and move the upper part to another group",
		Long: `Cut a range in two, and move the upper part to another group. Without --at, the cut
is at the median of the largest range of GROUP, or of all.`,
		Example: "  acazoo split g1 --to g2\n  acazoo split --at m --to g2",
		Args:    arguments(0, 1),
	}
	to := cmd.Flags().String("to", "", "the `GROUP` that gets the upper part")
	at := cmd.Flags().String("at", "", "with the ordered partitioner, the last `KEY` that stays, as text or as 0x and hex digits")
	return movingCommand(cmd, func(ctx context.Context, router *route.Router, args []string, rate int64) error {
		key, err := table.Type{}.Parse(*at)
		switch {
		case err != nil:
			return fmt.Errorf("--at: %w", err)
		case *to == "":
			return errors.New("name the group that gets the upper part, with --to")
		case !cmd.Flag("at").Changed:
			return admin.SplitAtMedian(ctx, router, append(args, "")[0], *to, rate)
		case len(args) > 0:
			return errors.New("give either a group or --at, as the key tells which range is meant")
		}
		return admin.SplitAt(ctx, router, key, *to, rate)
	})
}

func movesCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "moves",
		Short:   "Show the ranges that are still to move, wait for them, or cancel them",
		Example: "  acazoo moves\n  acazoo moves --wait",
		Args:    arguments(0, 0),
	}
	wait := cmd.Flags().Bool("wait", false, "return once all have moved")
	cancel := cmd.Flags().Bool("cancel", false, "leave them where they are; what has moved stays moved")
	asJSON := jsonFlag(cmd)
	return onLatestLayout(cmd, func(ctx context.Context, router *route.Router, _ []string) error {
		if *cancel {
			if err := router.Change(ctx, layout.Change{CancelMoves: true}); err != nil {
				return err
			}
		}
		if *wait || *cancel {
			if err := awaitCluster(cmd, func(p admin.Progress) error { return admin.AwaitMoves(ctx, router, p) }); err != nil || !*asJSON {
				return err
			}
		}
		cluster := router.Cluster()
		if *asJSON {
			return printJSON(cmd.OutOrStdout(), map[string]any{"plan": append([]layout.Transfer{}, cluster.Plan...)})
		}
		g := newGrid(cmd.OutOrStdout(), "FROM", "TO", "AFTER TOKEN", "UP TO TOKEN")
		for _, t := range cluster.Plan {
			start, end := showBounds(cluster.Partitioner, t.Span(cluster.Partitioner))
			g.line(t.From, t.To, start, end)
		}
		return g.flush()
	})
}
