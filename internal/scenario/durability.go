package scenario

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/lab"
)

const durabilityKey = "durability"

// Durability measures what it costs to sync each write before acknowledging it.
type Durability struct{ Setup }

// Run gives each mode and number of clients a cluster of its own.
func (s *Durability) Run(ctx context.Context) (report bench.Report, err error) {
	w, err := s.loadWorkload("write")
	if err := cmp.Or(s.check(durabilityKey), err); err != nil {
		return report, err
	}
	report = bench.Report{Title: "Durability", Notes: s.notes(0, nil)}
	table := lab.NewTable("Writes to a group of three", "clients", "durability", "ops/s", "to batch", "p50 ms", "p99 ms", "errors")
	for _, clients := range slices.Compact([]int{s.Clients, 1}) {
		var batchRate float64
		for _, mode := range []string{config.Batch, config.Periodic} {
			run, err := s.measure(ctx, w, mode, clients)
			if err != nil {
				return report, err
			}
			if mode == config.Batch {
				batchRate = run.Throughput
			}
			table.Rows = append(table.Rows,
				lab.Row(clients, mode, run.Throughput, lab.Ratio(run.Throughput, batchRate), run.Latency.P50, run.Latency.P99, run.Errors))
			report.Runs = append(report.Runs, run)
		}
	}
	report.Tables = []bench.Table{table}
	return report, nil
}

func (s *Durability) measure(ctx context.Context, w workload, mode string, clients int) (run bench.Result, err error) {
	b := blueprint{label: fmt.Sprintf("%s, %s", mode, describeClients(clients)), settings: []string{durabilityKey + "=" + mode}, workload: w}
	err = s.withCluster(ctx, b, func(c *cluster) (err error) {
		run, err = c.runWarm(ctx, c.driver, clients)
		return err
	})
	return run, err
}
