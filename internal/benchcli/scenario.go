package benchcli

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/scenario"
)

func scenarioCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "scenario",
		Short:   "Run an experiment on clusters of its own",
		Example: "  acazoo-bench scenario handover\n  acazoo-bench scenario compaction --policies weighted --workloads write --html turns.html",
		// Without a function to run, an unknown name would show the help and succeed.
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	cmd.AddCommand(compactionScenario(), overlapScenario(), handoverScenario(), failoverScenario(), routingScenario(), durabilityScenario(),
		scaleScenario(), soakScenario(), moveScenario(), mirrorScenario(), subscribersScenario(), sitesScenario())
	return cmd
}

func compactionScenario() *cobra.Command {
	var s scenario.Compaction
	cmd := newScenario("compaction", "Compare the compaction policies", &s.Setup, 20*time.Second, s.Run)
	storageFlags(cmd, &s.Storage)
	flags := cmd.Flags()
	flags.StringSliceVar(&s.Policies, "policies", []string{"off", "paced", "random", "rr", "weighted"}, "what to compare; off always runs")
	flags.StringSliceVar(&s.Workloads, "workloads", []string{"write", "a"}, "built-in workloads or property files")
	flags.StringSliceVar(&s.Measures, "measures", []string{scenario.Saturated, scenario.Half, scenario.Target}, "what to measure")
	flags.DurationVar(&s.P99Target, "p99-target", 25*time.Millisecond, "the latency that the measure target must hold")
	flags.IntVar(&s.Rounds, "rounds", 1, "how often to measure the saturated rate, in alternating order")
	flags.IntVar(&s.Steps, "steps", 4, "how many rates the measure target tries")
	return cmd
}

func overlapScenario() *cobra.Command {
	var s scenario.Overlap
	cmd := newScenario("overlap", "Measure how often a majority compacts at once", &s.Setup, 30*time.Second, s.Run)
	storageFlags(cmd, &s.Storage)
	cmd.Flags().IntSliceVar(&s.Replicas, "replicas", []int{3, 5, 7}, "the sizes of the groups")
	cmd.Flags().Float64Var(&s.Rate, "rate", 1000, "writes a second")
	return cmd
}

func handoverScenario() *cobra.Command {
	var s scenario.Handover
	cmd := newScenario("handover", "Measure the pause when a leader hands over", &s.Setup, 3*time.Second, s.Run)
	cmd.Flags().IntVar(&s.Handovers, "handovers", 21, "how many to measure under each load")
	return cmd
}

func failoverScenario() *cobra.Command {
	var s scenario.Failover
	cmd := newScenario("failover", "Measure the gap when a leader is killed or frozen", &s.Setup, 2*time.Second, s.Run)
	cmd.Flags().IntVar(&s.Rounds, "rounds", 5, "how many leaders get each signal")
	return cmd
}

func routingScenario() *cobra.Command {
	var s scenario.Routing
	cmd := newScenario("routing", "Compare the routing client with Thrift and forwarding", &s.Setup, 10*time.Second, s.Run)
	cmd.Flags().IntVar(&s.Groups, "groups", 6, "how many groups share the ring")
	cmd.Flags().IntVar(&s.Nodes, "nodes", 3, "how many processes host them")
	cmd.Flags().StringSliceVar(&s.Workloads, "workloads", []string{"write", "a", "c"}, "built-in workloads or property files")
	return cmd
}

func durabilityScenario() *cobra.Command {
	var s scenario.Durability
	return newScenario("durability", "Compare batch and periodic syncing", &s.Setup, 10*time.Second, s.Run)
}

func scaleScenario() *cobra.Command {
	var s scenario.Scale
	cmd := newScenario("scale", "Measure writes, memory and restarts with more data", &s.Setup, 30*time.Second, s.Run)
	cmd.Flags().IntVar(&s.Factor, "factor", 10, "how many times the records the larger cluster has")
	return cmd
}

func soakScenario() *cobra.Command {
	var s scenario.Soak
	return newScenario("soak", "Count needless elections in a long run at saturation", &s.Setup, 10*time.Minute, s.Run)
}

func moveScenario() *cobra.Command {
	var s scenario.Move
	cmd := newScenario("move", "Measure how fast rows change groups, and what clients notice", &s.Setup, 15*time.Second, s.Run)
	cmd.Flags().StringVar(&s.Workload, "workload", "a", "a built-in workload or a property file")
	return cmd
}

func mirrorScenario() *cobra.Command {
	var s scenario.Mirror
	return newScenario("mirror", "Measure a mirror's loading, replay, memory and lag", &s.Setup, 10*time.Second, s.Run)
}

func subscribersScenario() *cobra.Command {
	var s scenario.Subscribers
	cmd := newScenario("subscribers", "Measure what change streams cost the writers", &s.Setup, 5*time.Second, s.Run)
	cmd.Flags().IntVar(&s.Streams, "streams", 10, "how many read the table's changes")
	cmd.Flags().IntVar(&s.Rounds, "rounds", 4, "how often to measure with them, and without")
	return cmd
}

func sitesScenario() *cobra.Command {
	var s scenario.Sites
	cmd := newScenario("sites", "Measure rows, holds and appends across a slow link", &s.Setup, time.Second, s.Run)
	cmd.Flags().DurationVar(&s.RoundTrip, "site-delay", 200*time.Millisecond, "the round trip between sites")
	for _, idle := range []string{"duration", "clients", "svg"} {
		cmd.Flag(idle).Hidden = true
	}
	cmd.Flags().IntVar(&s.Samples, "samples", 7, "how often to time what crosses it, and a hundredth of how often the rest")
	return cmd
}

// newScenario makes a command with the flags that all scenarios have.
func newScenario(name, short string, setup *scenario.Setup, duration time.Duration, run func(context.Context) (bench.Report, error)) *cobra.Command {
	cmd := &cobra.Command{Use: name, Short: short, Args: cobra.NoArgs}
	flags, out := cmd.Flags(), outputFlags(cmd)
	svg := flags.String("svg", "", "also write a figure of the runs to `FILE`")
	flags.IntVar(&setup.Records, "records", 20_000, "how many records to load")
	flags.IntVar(&setup.Clients, "clients", 64, "the most operations in progress at once")
	flags.DurationVar(&setup.Duration, "duration", duration, "the length of one measurement")
	flags.StringArrayVar(&setup.Set, "set", nil, "give every node a setting, as `KEY=VALUE`")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := cmp.Or(checkWritable("--html", out.html), checkWritable("--svg", *svg)); err != nil {
			return err
		}
		setup.Progress = cmd.ErrOrStderr()
		report, err := run(cmd.Context())
		if errors.Is(err, context.Canceled) {
			return errors.New("interrupted")
		}
		if err != nil {
			return err
		}
		return cmp.Or(out.write(cmd.OutOrStdout(), report), writeSVG(*svg, report))
	}
	return cmd
}

func storageFlags(cmd *cobra.Command, s *scenario.Storage) {
	flags := cmd.Flags()
	size := func(into *config.Size, name string, value config.Size, usage string) {
		*into = value
		flags.Var(into, name, usage)
	}
	size(&s.Disk, "disk", 25*config.MiB, "each node's emulated disk moves this much a second; 0 is the real disk")
	size(&s.Memtable, "memtable", 2*config.MiB, "the setting storage.memtable_size")
	size(&s.Cache, "cache", 16*config.MiB, "the setting storage.cache_size")
	size(&s.Threshold, "threshold", 8*config.MiB, "the setting compaction.threshold")
	flags.DurationVar(&s.Cooldown, "cooldown", time.Second, "the setting compaction.cooldown")
}

func writeSVG(path string, report bench.Report) error {
	if path == "" {
		return nil
	}
	var figure bytes.Buffer
	if err := report.WriteSVG(&figure); err != nil {
		return err
	}
	return os.WriteFile(path, figure.Bytes(), 0o666)
}
