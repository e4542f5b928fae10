package scenario

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/admin"
	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/lab"
	"github.com/acazoo/acazoo/internal/layout"
)

// Move measures how fast rows change groups, and what that costs the clients.
type Move struct {
	Setup
	Workload string
}

// Run moves all rows from one group to another, and then half of them back under load.
func (s *Move) Run(ctx context.Context) (report bench.Report, err error) {
	w, err := s.loadWorkload(s.Workload)
	if err := cmp.Or(s.check(), err); err != nil {
		return report, err
	}
	report = bench.Report{Title: "Moves", Notes: s.notes(0, nil, "Each group has three nodes of its own.")}
	err = s.withCluster(ctx, blueprint{label: "move", nodes: 6, workload: w}, func(c *cluster) error {
		unhindered, err := c.moveEverything(ctx)
		if err != nil {
			return err
		}
		underLoad, runs, err := c.growUnderLoad(ctx)
		report.Tables, report.Runs = []bench.Table{unhindered, underLoad}, runs
		return err
	})
	return report, err
}

// reshape makes a change of groups, and waits for its moves.
func (c *cluster) reshape(ctx context.Context, change layout.Change) error {
	if err := c.router.Change(ctx, change); err != nil {
		return err
	}
	return admin.AwaitMoves(ctx, c.router, func(string, int64, int64) {})
}

func (c *cluster) moveEverything(ctx context.Context) (bench.Table, error) {
	const unlimitedRate = int64(config.TiB)
	table := lab.NewTable("All records, without a limit", "way", "seconds", "to writing", "peak memory MiB")
	add := func(way string, took time.Duration) {
		table.Rows = append(table.Rows, lab.Row(way, lab.Seconds(took), lab.Ratio(took, c.loadTime), lab.Mebibytes(lab.PeakMemory(c.pids()...))))
	}
	add("written", c.loadTime)
	if err := c.drain(ctx); err != nil {
		return table, err
	}
	c.logf("moving all records")
	began := time.Now()
	err := c.reshape(ctx, layout.Change{AddGroup: &layout.Group{Name: "g2", Members: []string{"n4", "n5", "n6"}}, Rate: unlimitedRate})
	if err == nil {
		err = c.reshape(ctx, layout.Change{RemoveGroup: "g1", Rate: unlimitedRate})
	}
	add("moved", time.Since(began))
	return table, cmp.Or(err, c.drain(ctx))
}

func (c *cluster) growUnderLoad(ctx context.Context) (table bench.Table, runs []bench.Result, err error) {
	table = lab.NewTable(fmt.Sprintf("A second group takes half of them, at %v a second", config.Size(layout.DefaultMoveRate)),
		"when", "seconds", "ops/s", "to before", "p99 ms", "errors")
	measure := func() (bench.Result, error) { return c.runWarm(ctx, c.driver, c.Clients) }
	grow := func() (bench.Result, error) {
		return c.runDuring(ctx, c.driver, bench.Options{Clients: c.Clients, Duration: unlimited}, func(ctx context.Context) error {
			return c.reshape(ctx, layout.Change{AddGroup: &layout.Group{Name: "g3", Members: []string{"n1", "n2", "n3"}}})
		})
	}
	for _, phase := range []struct {
		name string
		run  func() (bench.Result, error)
	}{{"before", measure}, {"during", grow}, {"after", measure}} {
		c.logf("measuring %s the move", phase.name)
		run, err := phase.run()
		if err != nil {
			return table, nil, err
		}
		run.Name = phase.name
		runs = append(runs, run)
		table.Rows = append(table.Rows, lab.Row(phase.name, lab.Seconds(run.Elapsed), run.Throughput,
			lab.Ratio(run.Throughput, runs[0].Throughput), run.Latency.P99, run.Errors))
	}
	return table, runs, nil
}
