package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"syscall"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/lab"
	"github.com/acazoo/acazoo/internal/pause"
)

// signalDelay is ample for a signal to take effect, so that a write that begins
// later cannot have been served by the old leader.
const signalDelay = 100 * time.Millisecond

// fault is a way to lose a leader.
type fault struct {
	name   string
	signal syscall.Signal
}

// A killed leader's connections close, while a stopped one just falls silent.
var faults = []fault{{"SIGKILL", syscall.SIGKILL}, {"SIGSTOP", syscall.SIGSTOP}}

// Failover measures how long writes stop when a leader is lost.
type Failover struct {
	Setup
	Rounds int
}

// Run gives each round a cluster of its own, so that none inherits a member that
// is still catching up.
func (s *Failover) Run(ctx context.Context) (report bench.Report, err error) {
	if s.Rounds < 1 {
		return report, errors.New("--rounds must be positive")
	}
	w, err := s.loadWorkload("write")
	if err := cmp.Or(s.check(), err); err != nil {
		return report, err
	}
	report = bench.Report{Title: "Failover", Notes: s.notes(0, nil,
		"A gap is the longest time without a completed write, from the signal until writes succeed again.")}
	table := lab.NewTable("Loss of the leader of a group of three",
		"signal", "rounds", "median gap ms", "shortest gap ms", "longest gap ms", "slowest write ms", "errors")
	for _, f := range faults {
		var gaps []time.Duration
		var slowest time.Duration
		var failed int64
		for round := range s.Rounds {
			err := s.withCluster(ctx, blueprint{label: fmt.Sprintf("%s %d", f.name, round+1), workload: w}, func(c *cluster) error {
				run, gap, err := s.loseLeader(ctx, c, f.signal)
				gaps, slowest, failed = append(gaps, gap), max(slowest, run.Latency.Max), failed+run.Errors
				report.Runs = append(report.Runs, run)
				return err
			})
			if err != nil {
				return report, err
			}
		}
		table.Rows = append(table.Rows, lab.Row(f.name, s.Rounds, lab.Median(gaps), slices.Min(gaps), slices.Max(gaps), slowest, failed))
	}
	report.Tables = []bench.Table{table}
	return report, nil
}

// loseLeader writes for half the duration before the outage, and for half after it.
func (s *Failover) loseLeader(ctx context.Context, c *cluster, signal syscall.Signal) (run bench.Result, gap time.Duration, err error) {
	trace, events := lab.NewTrace(c.driver), watch(ctx, c.router)
	run, err = c.runDuring(ctx, trace, bench.Options{Clients: s.Clients, Duration: unlimited}, func(ctx context.Context) error {
		if err := cmp.Or(pause.For(ctx, s.Duration/2), trace.AwaitWrite(ctx)); err != nil {
			return err
		}
		sent, err := c.signalLeader(ctx, signal)
		if err != nil {
			return err
		}
		if err := cmp.Or(pause.For(ctx, signalDelay), trace.AwaitWrite(ctx)); err != nil {
			return err
		}
		gap = trace.LongestGap(sent, time.Now())
		return pause.For(ctx, s.Duration/2)
	})
	events.stop()
	if err != nil {
		return run, 0, err
	}
	run.Marks = marksUntil(events.marks(run.Began), run.Elapsed)
	c.logf("writes stopped for %v", gap.Round(time.Millisecond))
	return run, gap, nil
}
