package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/lab"
)

// Subscribers measures what change streams cost the writers.
type Subscribers struct {
	Setup
	Streams, Rounds int
}

// Run alternates between none and all of them, on one cluster.
func (s *Subscribers) Run(ctx context.Context) (report bench.Report, err error) {
	if s.Streams < 1 || s.Rounds < 1 {
		return report, errors.New("--streams and --rounds must be positive")
	}
	w, err := s.loadWorkload("write")
	if err := cmp.Or(s.check(), err); err != nil {
		return report, err
	}
	report = bench.Report{Title: "Subscribers", Notes: s.notes(0, nil, "Each stream has a client of its own in this process, and decodes every edit.")}
	rates, failed := map[int][]float64{}, map[int]int64{}
	err = s.withCluster(ctx, blueprint{label: "subscribers", workload: w}, func(c *cluster) error {
		err := c.warm(ctx, c.driver, s.Clients)
		for i := 0; i < 2*s.Rounds && err == nil; i++ {
			var run bench.Result
			streams := (i + 1) / 2 % 2 * s.Streams // none, all, all, none, and so on
			run, err = c.writeWatched(ctx, streams)
			run.Name = fmt.Sprint(streams, " streams")
			rates[streams], failed[streams], report.Runs = append(rates[streams], run.Throughput), failed[streams]+run.Errors, append(report.Runs, run)
		}
		return err
	})
	if err != nil {
		return report, err
	}
	table := lab.NewTable("Writes to a group of three", "streams", "median ops/s", "to none", "errors")
	for _, streams := range []int{0, s.Streams} {
		table.Rows = append(table.Rows, lab.Row(streams, lab.Median(rates[streams]), lab.Ratio(lab.Median(rates[streams]), lab.Median(rates[0])), failed[streams]))
	}
	report.Tables = []bench.Table{table}
	return report, nil
}

// writeWatched returns once every stream has had as many edits as were written.
func (c *cluster) writeWatched(ctx context.Context, streams int) (run bench.Result, err error) {
	c.logf("writing under %d streams", streams)
	reading, stop := context.WithCancelCause(ctx)
	var readers sync.WaitGroup
	defer readers.Wait()
	defer stop(nil)
	counts := make([]atomic.Int64, streams)
	for i := range counts {
		own, err := client.Connect(ctx, client.Config{Nodes: c.nativeAddresses()})
		if err != nil {
			return run, err
		}
		stream, err := own.Table(c.workload.Keyspace, c.workload.Table).Watch(ctx, client.FromNow())
		if err != nil {
			return run, errors.Join(err, own.Close())
		}
		readers.Go(func() {
			edits, err := stream.Next(reading)
			for ; err == nil; edits, err = stream.Next(reading) {
				counts[i].Add(int64(len(edits)))
			}
			stream.Close()
			stop(errors.Join(err, own.Close()))
		})
	}
	run, err = c.run(ctx, c.driver, bench.Options{Clients: c.Clients, Duration: c.Duration})
	ended := time.Now()
	for i := 0; i < streams && err == nil; i++ {
		err = lab.Await(reading, "the streams to catch up", func() bool { return counts[i].Load() >= run.Operations })
	}
	// Work that the streams have put off counts too.
	run.Throughput = float64(run.Operations) / (run.Elapsed + time.Since(ended)).Seconds()
	return run, err
}
