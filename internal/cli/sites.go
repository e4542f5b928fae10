package cli

import (
	"bufio"
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/appendlog"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/sites"
	"github.com/acazoo/acazoo/internal/visible"
	"github.com/acazoo/acazoo/table"
)

func onLogs(cmd *cobra.Command, run func(ctx context.Context, logs *appendlog.Logs, args []string) error) *cobra.Command {
	return onCluster(cmd, func(ctx context.Context, router *route.Router, args []string) error {
		network, err := sites.Join(ctx, router)
		if err != nil {
			return err
		}
		defer network.Close()
		return run(ctx, appendlog.NewLogs(network), args)
	})
}

func appendCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "append LOG VALUE",
		Short:   "Add an entry to a log that all sites share",
		Long:    "Add an entry to a log that all sites share. It returns once this site has it, also in a partition.",
		Example: "  acazoo append orders 'two teas'\n  acazoo append orders 'one cake' --id order-17",
		Args:    arguments(2, 2),
	}
	id := cmd.Flags().String("id", "", "do nothing if this site has had an entry with this `ID` within a week")
	return onLogs(cmd, func(ctx context.Context, logs *appendlog.Logs, args []string) error {
		return logs.Append(ctx, args[0], *id, []byte(args[1]))
	})
}

func appendedCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "appended LOG",
		Short:   "Print a log as this site has it, one value a line",
		Long:    "Print a log as this site has it: the entries whose order is settled, and then its own that are not yet.",
		Example: "  acazoo appended orders\n  acazoo appended orders --after 100 --json",
		Args:    arguments(1, 1),
	}
	after, asJSON := cmd.Flags().Uint64("after", 0, "leave out the entries up to this `POSITION`"), jsonFlag(cmd)
	return onLogs(cmd, func(ctx context.Context, logs *appendlog.Logs, args []string) error {
		out := bufio.NewWriter(cmd.OutOrStdout())
		for entry, err := range logs.Entries(ctx, args[0], *after) {
			if value, hexDigits := asText(table.Type{}, entry.Value); err == nil && *asJSON {
				err = printJSON(out, struct {
					Position uint64 `json:"position,omitempty"`
					Site     string `json:"site"`
					Value    string `json:"value"`
					ValueHex string `json:"value_hex,omitempty"`
				}{entry.Position, entry.Site, value, hexDigits})
			} else if err == nil {
				_, err = fmt.Fprintln(out, visible.Escape(value))
			}
			if err != nil {
				return errors.Join(err, out.Flush())
			}
		}
		return out.Flush()
	})
}
