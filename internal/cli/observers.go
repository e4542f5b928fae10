package cli

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/admin"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/route"
)

func observerCommand() *cobra.Command {
	add := &cobra.Command{
		Use:     "add GROUP NODE",
		Short:   "Give a node a replica without a vote, or an observer another source",
		Example: "  acazoo observer add g1 n4\n  acazoo observer add g1 n5 --from n4",
		Args:    arguments(2, 2),
	}
	source := add.Flags().String("from", "", "the `NODE` to copy the log from, which may be another observer (default: any member)")
	remove := &cobra.Command{Use: "remove GROUP NODE", Short: "Remove an observer, and delete its replica", Example: "  acazoo observer remove g1 n4", Args: arguments(2, 2)}
	promote := &cobra.Command{Use: "promote GROUP NODE", Short: "Make an observer a member, with the replica that it has", Example: "  acazoo observer promote g1 n4", Args: arguments(2, 2)}
	awaitAdded, awaitPromoted := waitFlag(add), waitFlag(promote)
	return family("observer", "Add, remove or promote a replica that has no vote",
		onLatestLayout(add, func(ctx context.Context, router *route.Router, args []string) error {
			change := layout.ObserverChange{Group: args[0], Observer: layout.Observer{Node: args[1], Source: *source}}
			if err := router.Change(ctx, layout.Change{Observer: &change}); err != nil {
				return err
			}
			return awaitAdded(func(p admin.Progress) error { return admin.AwaitObserver(ctx, router, args[0], args[1], p) })
		}),
		onLatestLayout(remove, func(ctx context.Context, router *route.Router, args []string) error {
			return router.Change(ctx, layout.Change{Observer: &layout.ObserverChange{Group: args[0], Observer: layout.Observer{Node: args[1]}, Remove: true}})
		}),
		onLatestLayout(promote, func(ctx context.Context, router *route.Router, args []string) error {
			if g := router.Cluster().Group(args[0]); g != nil && g.Observer(args[1]) == nil {
				return fmt.Errorf("%s is no observer of %s: `acazoo status` lists them", args[1], args[0])
			}
			if err := admin.ChangeMembers(ctx, router, layout.MemberChange{Group: args[0], Add: args[1]}); err != nil {
				return err
			}
			return awaitPromoted(func(p admin.Progress) error { return admin.AwaitMembers(ctx, router, args[0], p) })
		}))
}
