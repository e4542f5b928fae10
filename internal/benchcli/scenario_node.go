package benchcli

import (
	"context"
	"io"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/node"
	"github.com/acazoo/acazoo/internal/scenario"
)

// scenarioNodeCommand is how a scenario starts its nodes. Unlike `acazoo node`, it
// can run on an emulated disk.
func scenarioNodeCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "node --config FILE", Hidden: true, Args: cobra.NoArgs}
	file := cmd.Flags().String("config", "", "the settings, as a YAML `FILE`")
	withStdin := cmd.Flags().Bool("exit-with-stdin", false, "stop when standard input closes")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		settings, err := config.LoadNode(*file, nil)
		if err != nil {
			return err
		}
		fs, err := scenario.NodeFS()
		if err != nil {
			return err
		}
		if fs == nil { // an emulated disk needs exact timers
			node.RelaxTimers()
		}
		ctx, stop := context.WithCancel(cmd.Context())
		defer stop()
		if *withStdin {
			go func() {
				_, _ = io.Copy(io.Discard, cmd.InOrStdin())
				stop()
			}()
		}
		logs := slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: settings.LogLevel})
		return node.Run(ctx, settings, fs, slog.New(logs).With("node", settings.Name))
	}
	return cmd
}
