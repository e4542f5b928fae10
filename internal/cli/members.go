package cli

import (
	"context"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/admin"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/route"
)

func memberCommand() *cobra.Command {
	changing := func(use, short, example string, count int, change func(args []string) layout.MemberChange) *cobra.Command {
		cmd := &cobra.Command{Use: use, Short: short, Example: "  acazoo member " + example, Args: arguments(count, count)}
		wait := waitFlag(cmd)
		return onLatestLayout(cmd, func(ctx context.Context, router *route.Router, args []string) error {
			if err := admin.ChangeMembers(ctx, router, change(args)); err != nil {
				return err
			}
			return wait(func(p admin.Progress) error { return admin.AwaitMembers(ctx, router, args[0], p) })
		})
	}
	return family("member", "Add, remove or replace a member of a group",
		changing("add GROUP NODE", "Add a member, which gets its vote once it has caught up", "add g1 n4", 2,
			func(args []string) layout.MemberChange { return layout.MemberChange{Group: args[0], Add: args[1]} }),
		changing("remove GROUP NODE", "Remove a member, and delete its replica", "remove g1 n4", 2,
			func(args []string) layout.MemberChange { return layout.MemberChange{Group: args[0], Remove: args[1]} }),
		changing("replace GROUP OLD NEW", "Add one member, and then remove another, which may be dead", "replace g1 n2 n4", 3,
			func(args []string) layout.MemberChange {
				return layout.MemberChange{Group: args[0], Remove: args[1], Add: args[2]}
			}))
}

func drainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "drain NODE",
		Short: "Move all leaderships off a node, and return once it can be stopped",
		Long: `Move all leaderships off a node, and return once each of its groups serves without it.
It keeps its replicas and its votes, but leads nothing until acazoo resume.`,
		Example: "  acazoo drain n2",
		Args:    arguments(1, 1),
	}
	return onLatestLayout(withJSON(cmd), func(ctx context.Context, router *route.Router, args []string) error {
		if err := awaitCluster(cmd, func(p admin.Progress) error { return admin.Drain(ctx, router, args[0], p) }); err != nil {
			return err
		}
		return report(cmd, map[string]any{"drained": args[0]}, "%s can be stopped", args[0])
	})
}

func resumeCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "resume NODE", Short: "Let a drained node lead again", Example: "  acazoo resume n2", Args: arguments(1, 1)}
	return onLatestLayout(cmd, func(ctx context.Context, router *route.Router, args []string) error {
		return router.Change(ctx, layout.Change{Resume: args[0]})
	})
}

func forgetCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "forget NODE", Short: "Strike a node that is in no group off the cluster", Example: "  acazoo forget n2", Args: arguments(1, 1)}
	return onLatestLayout(cmd, func(ctx context.Context, router *route.Router, args []string) error {
		return router.Change(ctx, layout.Change{Forget: args[0]})
	})
}
