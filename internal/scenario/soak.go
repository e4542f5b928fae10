package scenario

import (
	"cmp"
	"context"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/events"
	"github.com/acazoo/acazoo/internal/lab"
)

// Soak saturates a group for a long time, and counts the elections that nobody asked for.
type Soak struct{ Setup }

// Run takes every new leader that no handover accounts for as an election.
func (s *Soak) Run(ctx context.Context) (report bench.Report, err error) {
	w, err := s.loadWorkload("write")
	if err := cmp.Or(s.check(), err); err != nil {
		return report, err
	}
	report = bench.Report{Title: "Soak", Notes: s.notes(0, nil)}
	table := lab.NewTable("Writes to a group of three",
		"ops/s", "p99 ms", "longest gap ms", "handovers", "elections", "peak debt MiB", "end lag", "peak memory MiB", "errors")
	err = s.withCluster(ctx, blueprint{label: "soak", workload: w}, func(c *cluster) error {
		feeds := watch(ctx, c.router)
		defer feeds.stop()
		o, err := c.observe(ctx, 0, 0, false)
		feeds.stop()
		// These go on past the run, so that none has a handover without its new leader.
		marks := feeds.marks(o.Began)
		handovers := countMarks(marks, events.Handover)
		table.Rows = append(table.Rows, lab.Row(o.Throughput, o.Latency.P99, o.LongestGap, handovers, max(countMarks(marks, events.Leader)-handovers, 0),
			lab.Mebibytes(o.peakDebt), o.end.lag, lab.Mebibytes(lab.PeakMemory(c.pids()...)), o.Errors))
		report.Runs = append(report.Runs, o.Result)
		return err
	})
	report.Tables = []bench.Table{table}
	return report, err
}
