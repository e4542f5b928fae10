package cli

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/cm"
	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/dev"
	"github.com/acazoo/acazoo/internal/node"
)

func devCommand() *cobra.Command {
	var o dev.Options
	cmd := &cobra.Command{
		Use:   "dev",
		Short: "Run a cluster on this machine",
		Long: `Run a real cluster in the foreground, with one process for each node.
It resumes from an existing folder, and does not restart a node that dies. With more
--groups or --nodes than the folder has, it grows the cluster.`,
		Example: "  acazoo dev\n  acazoo dev --data /tmp/five --groups 5 --nodes 5 --port 19160 --set durability=periodic\n  acazoo dev --data /tmp/world --sites 3 --site-delay 200ms",
		Args:    arguments(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			for _, name := range []string{"groups", "replicas", "nodes", "port", "sites"} {
				if flag := cmd.Flag(name); flag.Changed && flag.Value.String() == "0" {
					return errors.New("--" + name + " cannot be 0")
				}
			}
			return dev.Run(cmd.Context(), o, cmd.OutOrStdout())
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&o.Dir, "data", "acazoo-data", "the cluster's folder")
	flags.IntVar(&o.Groups, "groups", 0, "how many groups share the ring (default 1)")
	flags.IntVar(&o.Replicas, "replicas", 0, "members of each group: 1, 3, 5 or 7 (default 3)")
	flags.IntVar(&o.Nodes, "nodes", 0, "how many processes host them (default: as many as one group has members)")
	flags.IntVar(&o.Port, "port", 0, "the Thrift port; the next nine are for the rest (default 9160)")
	flags.StringVar(&o.Partitioner, "partitioner", "", "murmur3, xxhash or ordered (default murmur3)")
	flags.StringVar(&o.ZooKeeper, "zookeeper", "", "keep the ring in ZooKeeper at `HOST:PORT`, or HOST:PORT/ROOT, and not in a file")
	flags.IntVar(&o.Sites, "sites", 0, "run so many such clusters as sites, which share their tables")
	flags.DurationVar(&o.SiteDelay, "site-delay", 0, "the round trip between sites, such as 200ms, for this run")
	flags.StringArrayVar(&o.Set, "set", nil, "give every node a setting, as `KEY=VALUE`; it stays for later runs")
	return cmd
}

// NodeCommand runs a node on a file system, or if that is nil, on the real one.
func NodeCommand(fileSystem func() (vfs.FS, error)) *cobra.Command {
	cmd := &cobra.Command{
		Use:     "node --config FILE",
		Short:   "Run one node",
		Example: "  acazoo node --config /etc/acazoo/node.yaml --set logging.level=debug",
		Args:    arguments(0, 0),
	}
	file, overrides := settingsFlags(cmd)
	withStdin := cmd.Flags().Bool("exit-with-stdin", false, "stop when standard input closes")
	cmd.Flag("exit-with-stdin").Hidden = true // it is for those who start nodes as their children
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if *file == "" && len(*overrides) == 0 && os.Getenv("ACAZOO_NAME") == "" {
			return errors.New("give the node's settings with --config FILE")
		}
		fs, err := fileSystem()
		if err != nil {
			return err
		} else if fs == nil { // an emulated disk needs exact timers
			node.RelaxTimers()
		}
		settings, err := config.LoadNode(*file, *overrides)
		if err != nil {
			return err
		}
		ctx, stop := context.WithCancel(cmd.Context())
		defer stop()
		if *withStdin {
			go func() {
				_, _ = io.Copy(io.Discard, cmd.InOrStdin())
				stop()
			}()
		}
		return node.Run(ctx, settings, fs, newLogger(cmd, settings.Logging).With("node", settings.Name))
	}
	return cmd
}

func cmCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "cm --config FILE",
		Short:   "Run a configuration manager",
		Example: "  acazoo cm --config /etc/acazoo/cm.yaml\n  acazoo cm --set zookeeper.servers=127.0.0.1:2181",
		Args:    arguments(0, 0),
	}
	file, overrides := settingsFlags(cmd)
	rebuildFrom := cmd.Flags().StringSlice("rebuild-from", nil, "first fill a store that was lost from the cluster of the node at `HOST:PORT`")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		s, err := config.LoadManager(*file, *overrides)
		if err != nil {
			return err
		}
		listener, err := node.ListenOn(s.ListenAddress(0))
		if err != nil {
			return err
		}
		return cm.Serve(cmd.Context(), listener, cm.Options{
			ClusterName: s.Cluster, Partitioner: s.Partitioner, Dir: s.Data, Address: s.Address(0),
			ZooKeeper: s.ZooKeeper, ZooKeeperRoot: s.ZooKeeperRoot, SessionTimeout: s.SessionTimeout,
			ZooKeeperUser: s.ZooKeeperUser, ZooKeeperPassword: string(s.ZooKeeperPassword), ZooKeeperTLS: s.ZooKeeperTLS,
			RebuildFrom: *rebuildFrom, TLS: s.TLS, Logger: newLogger(cmd, s.Logging),
		})
	}
	return cmd
}

func settingsFlags(cmd *cobra.Command) (file *string, overrides *[]string) {
	return cmd.Flags().String("config", "", "the settings, as a YAML `FILE`"),
		cmd.Flags().StringArray("set", nil, "override a setting, as `KEY=VALUE`")
}

func newLogger(cmd *cobra.Command, logging config.Logging) *slog.Logger {
	options := &slog.HandlerOptions{Level: logging.LogLevel}
	if logging.LogFormat == config.JSON {
		return slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), options))
	}
	return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), options))
}
