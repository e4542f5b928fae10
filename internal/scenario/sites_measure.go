package scenario

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/geo"
	"github.com/acazoo/acazoo/internal/lab"
	"github.com/acazoo/acazoo/table"
)

// localSamples is how many times as often the operations without a round trip are timed.
const localSamples = 100

type siteExperiment struct {
	*Sites
	single *client.Client
	sites  []*geo.Site
}

var siteTable = table.Name{Keyspace: "bench", Table: "rows"}

func siteWrite(key []byte) table.Mutation {
	return table.Mutation{Table: siteTable, Key: key, Puts: []table.Put{{Name: []byte("c"), Value: make([]byte, 1000)}}}
}

// timeInTurn times some operations one after another, again and again, and returns the median of each.
func timeInTurn(rounds int, operations ...func() error) ([]time.Duration, error) {
	times, medians := make([][]time.Duration, len(operations)), make([]time.Duration, len(operations))
	for range rounds {
		for i, operation := range operations {
			began := time.Now()
			if err := operation(); err != nil {
				return nil, err
			}
			times[i] = append(times[i], time.Since(began))
		}
	}
	for i := range times {
		medians[i] = lab.Median(times[i])
	}
	return medians, nil
}

func errorOf[T any](_ T, err error) error { return err }

func (e siteExperiment) run(ctx context.Context) (tables []bench.Table, err error) {
	create := table.Change{CreateKeyspace: &table.Keyspace{Name: siteTable.Keyspace, Tables: []*table.Def{{Name: siteTable}}}}
	if err := errors.Join(e.single.Alter(ctx, create), e.sites[1].Alter(ctx, create)); err != nil {
		return nil, err
	}
	for _, measure := range []func(context.Context) (bench.Table, error){e.measureLocal, e.measureMisses, e.measureHolds} {
		table, err := measure(ctx)
		if err != nil {
			return nil, err
		}
		tables = append(tables, table)
	}
	return tables, nil
}

func (e siteExperiment) measureLocal(ctx context.Context) (bench.Table, error) {
	key, site, plain := []byte("owned"), e.sites[1], e.single.Table(siteTable.Keyspace, siteTable.Table)
	write := func() error { return errorOf(e.single.Mutate(ctx, siteWrite(key))) }
	times, err := timeInTurn(localSamples*e.Samples,
		write, func() error { return errorOf(site.Mutate(ctx, siteWrite(key))) },
		func() error { return errorOf(plain.GetSlice(ctx, key, table.Slice{})) }, func() error { return errorOf(site.Get(ctx, siteTable, key, table.Slice{})) })
	appends, failure := timeInTurn(localSamples*e.Samples, write, func() error { return site.Append(ctx, "log", make([]byte, 1000)) })
	result := lab.NewTable("Without a round trip", "operation", "single cluster ms", "site ms", "to single")
	if err = cmp.Or(err, failure); err == nil {
		times = append(times, appends...)
		for i, name := range []string{"write of an owned row", "read of an owned row", "append, beside a write"} {
			result.Rows = append(result.Rows, lab.Row(name, times[2*i], times[2*i+1], lab.Ratio(times[2*i+1], times[2*i])))
		}
	}
	return result, err
}

func (e siteExperiment) measureMisses(ctx context.Context) (bench.Table, error) {
	key, site := []byte("moving"), e.sites[1]
	takeAway := func() error { return errorOf(e.sites[2].Mutate(ctx, siteWrite(key))) }
	times, err := timeInTurn(e.Samples,
		takeAway, func() error { return errorOf(site.Mutate(ctx, siteWrite(key))) },
		takeAway, func() error { return errorOf(site.Get(ctx, siteTable, key, table.Slice{})) })
	result := lab.NewTable("A row that s3 has Modified", "operation", "ms", "round trips")
	if err == nil {
		result.Rows = [][]string{lab.Row("write", times[1], lab.Ratio(times[1], e.RoundTrip)), lab.Row("read", times[3], lab.Ratio(times[3], e.RoundTrip))}
	}
	return result, err
}

func (e siteExperiment) measureHolds(ctx context.Context) (bench.Table, error) {
	key, result := []byte("held"), lab.NewTable("A hold on a row that s3 has had last", "writes in the hold", "ms for all", "ms for each")
	holdFor := func(site *geo.Site, writes int) func() error {
		return func() error {
			hold, err := site.Acquire(ctx, siteTable, key, 10*time.Second)
			if err != nil {
				return err
			}
			for i := 0; i < writes && err == nil; i++ {
				_, err = hold.Mutate(ctx, siteWrite(key))
			}
			return cmp.Or(err, hold.Release(ctx))
		}
	}
	for _, writes := range []int{1, 10, 100} {
		times, err := timeInTurn(e.Samples, holdFor(e.sites[2], 1), holdFor(e.sites[1], writes))
		if err != nil {
			return result, err
		}
		result.Rows = append(result.Rows, lab.Row(writes, times[1], times[1]/time.Duration(writes)))
	}
	return result, nil
}
