package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/lab"
	"github.com/acazoo/acazoo/internal/pause"
)

// handoverSpacing lets the group settle, so that no pause is counted twice.
const handoverSpacing = 200 * time.Millisecond

// Handover measures how long writes pause when a leader hands over.
type Handover struct {
	Setup
	Handovers int
}

// Run measures under a lone client, and then under all.
func (s *Handover) Run(ctx context.Context) (report bench.Report, err error) {
	if s.Handovers < 1 {
		return report, errors.New("--handovers must be positive")
	}
	w, err := s.loadWorkload("write")
	if err := cmp.Or(s.check(), err); err != nil {
		return report, err
	}
	report = bench.Report{Title: "Handover", Notes: s.notes(0, nil,
		"Under one client, a pause is the longest write that overlaps the handover. Under several, it is the longest gap between completions.")}
	table := lab.NewTable("Pauses of a group of three",
		"clients", "median write ms", "handovers", "median pause ms", "to a write", "longest pause ms", "errors")
	err = s.withCluster(ctx, blueprint{label: "handover", workload: w}, func(c *cluster) error {
		for _, clients := range slices.Compact([]int{1, s.Clients}) {
			c.logf("%s: writing, and then handing over %d times", describeClients(clients), s.Handovers)
			calm, err := c.runWarm(ctx, c.driver, clients)
			if err != nil {
				return err
			}
			run, pauses, err := s.handOver(ctx, c, clients)
			if err != nil {
				return err
			}
			write, pause := calm.Latency.P50, lab.Median(pauses)
			table.Rows = append(table.Rows, lab.Row(clients, write, len(pauses), pause, lab.Ratio(pause, write), slices.Max(pauses), calm.Errors+run.Errors))
			report.Runs = append(report.Runs, run)
		}
		return nil
	})
	report.Tables = []bench.Table{table}
	return report, err
}

func (s *Handover) handOver(ctx context.Context, c *cluster, clients int) (run bench.Result, pauses []time.Duration, err error) {
	trace, events := lab.NewTrace(c.driver), watch(ctx, c.router)
	group := c.router.Cluster().Groups[0].Name
	var handovers [][2]time.Time
	run, err = c.runDuring(ctx, trace, bench.Options{Clients: clients, Duration: unlimited}, func(ctx context.Context) error {
		for {
			if err := cmp.Or(pause.For(ctx, handoverSpacing), trace.AwaitWrite(ctx)); err != nil || len(handovers) == s.Handovers {
				return err
			}
			from := time.Now()
			if _, err := c.router.Elect(ctx, group, ""); err != nil {
				return fmt.Errorf("handover %d: %w", len(handovers)+1, err)
			}
			handovers = append(handovers, [2]time.Time{from, time.Now()})
		}
	})
	events.stop()
	if err != nil {
		return run, nil, err
	}
	run.Name, run.Marks = describeClients(clients), marksUntil(events.marks(run.Began), run.Elapsed)

	pause := trace.LongestWrite
	if clients > 1 {
		pause = trace.LongestGap
	}
	for _, handover := range handovers {
		pauses = append(pauses, pause(handover[0], handover[1]))
	}
	return run, pauses, nil
}
