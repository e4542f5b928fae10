package cli

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/stream"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/internal/visible"
)

func watchCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "watch KEYSPACE.TABLE",
		Short:   "Print a table's changes from now on, as they come",
		Long:    "Print a table's committed changes from now on, in order for each row, until Ctrl-C. It waits through outages.",
		Example: "  acazoo watch demo.users\n  acazoo watch demo.users --json",
		Args:    arguments(1, 1),
	}
	asJSON := jsonFlag(cmd)
	return onCluster(cmd, func(ctx context.Context, router *route.Router, args []string) error {
		def, err := findTable(ctx, router, args[0])
		if err != nil {
			return err
		}
		cursor, err := stream.Now(ctx, router, def.Name, false)
		if err != nil {
			return err
		}
		s, err := stream.New(router, def.Name, cursor)
		if err != nil {
			return err
		}
		defer s.Close()
		fmt.Fprintf(cmd.ErrOrStderr(), "Watching %s\n", def.Name)
		for out := bufio.NewWriter(cmd.OutOrStdout()); ctx.Err() == nil && err == nil; err = cmp.Or(err, out.Flush()) {
			var page stream.Page
			if page, err = s.Next(ctx); errors.Is(err, fault.ErrUnavailable) && ctx.Err() == nil {
				fmt.Fprintln(cmd.ErrOrStderr(), "Still trying:", visible.Escape(err.Error()))
				err = nil
			}
			cluster := router.Cluster()
			if current, err := cluster.Schema.Table(def.Name); err == nil {
				def = current
			}
			edits, failure := (&update.Decoder{Partitioner: cluster.Partitioner}).Edits(page.Updates)
			for err = cmp.Or(err, failure); len(edits) > 0 && err == nil; edits = edits[1:] {
				err = describeEdit(def, edits[0]).print(out, *asJSON)
			}
		}
		if errors.Is(err, context.Canceled) {
			return nil
		}
		return err
	})
}
