package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/lab"
)

// round measures one fresh cluster of one store.
type round struct {
	*comparison
	number int
	runs   uint64
}

func (r *round) logf(format string, args ...any) {
	fmt.Fprintf(r.progress, "round %d: %s\n", r.number+1, fmt.Sprintf(format, args...))
}

func (r *round) run(ctx context.Context, store string) error {
	return withSite(func(s site) error {
		if store == echoName {
			return r.measureEcho(ctx, s)
		}
		r.logf("starting %s and loading %d records", store, r.records)
		c, err := r.start(ctx, store, s)
		if err != nil {
			return err
		}
		defer c.stop()
		if err := r.load(ctx, c); err != nil {
			return err
		}
		if err := r.measureLoads(ctx, c); err != nil {
			return err
		}
		r.figures.addMemory(store, lab.PeakMemory(c.pids()...))
		return r.measureOutages(ctx, c)
	})
}

// aimer connects clients to where they are wanted at the time.
type aimer func(context.Context, bench.Workload) (bench.Driver, error)

func atLeader(c cluster, connect connector) aimer {
	return func(ctx context.Context, w bench.Workload) (bench.Driver, error) {
		leader, err := awaitLeader(ctx, c)
		if err != nil {
			return nil, err
		}
		return connect(ctx, leader, w)
	}
}

// load also warms up ZooKeeper's compiler, for writes.
func (r *round) load(ctx context.Context, c cluster) error {
	w, err := r.workload(writeOnly)
	if err != nil {
		return err
	}
	driver, err := atLeader(c, c.ways()[0].connect)(ctx, w)
	if err != nil {
		return err
	}
	result, err := bench.Load(ctx, driver, w, bench.Options{Clients: r.clients})
	return cmp.Or(errors.Join(err, driver.Close()), flawless(result))
}

func (r *round) measureLoads(ctx context.Context, c cluster) error {
	for _, l := range []load{writeOnly, loneWriter, mixed, readOnly, plainPuts, conditionalPuts} {
		for _, w := range r.inTurn(c.ways()) {
			if (l == plainPuts || l == conditionalPuts) && !w.hasConditions {
				continue
			}
			if err := r.measure(ctx, w.name, l, atLeader(c, w.connect), c.pids()); err != nil {
				return err
			}
		}
	}
	return nil
}

// inTurn lets each way go first in every other round.
func (r *round) inTurn(ways [2]way) [2]way { return [2]way{ways[r.number%2], ways[1-r.number%2]} }

// measure runs a load in a closed loop, after a warm-up of a quarter of its length.
func (r *round) measure(ctx context.Context, way string, l load, aim aimer, servers []int) error {
	options := bench.Options{Clients: r.clients, Duration: r.duration}
	if l.lone {
		options = bench.Options{Clients: 1, Duration: r.duration / 4}
	}
	warmUp := options
	warmUp.Duration /= 4
	if _, err := r.drive(ctx, l, aim, warmUp, servers); err != nil {
		return fmt.Errorf("%s, warming up for %s: %w", way, l.name, err)
	}
	m, err := r.drive(ctx, l, aim, options, servers)
	if err != nil {
		return fmt.Errorf("%s, %s: %w", way, l.name, err)
	}
	m.Name = fmt.Sprintf("%s, %s, round %d", way, l.name, r.number+1)
	r.figures.add(way, l, m)
	r.logf("%s, %s: %.0f ops/s, p99 %v, CPU %v + %v", way, l.name, m.Throughput, m.Latency.P99, m.serverCPU, m.clientCPU)
	return nil
}

func (r *round) drive(ctx context.Context, l load, aim aimer, o bench.Options, servers []int) (m measurement, err error) {
	w, err := r.workload(l)
	if err != nil {
		return m, err
	}
	driver, err := aim(ctx, w)
	if err != nil {
		return m, err
	}
	r.runs++
	o.Seed = r.runs
	serverTime, clientTime := lab.WatchCPU(servers...), lab.WatchCPU(os.Getpid())
	m.Result, err = bench.Run(ctx, driver, w, o)
	operations := time.Duration(max(m.Operations, 1))
	m.serverCPU, m.clientCPU = serverTime()/operations, clientTime()/operations
	return m, cmp.Or(errors.Join(err, driver.Close()), flawless(m.Result))
}

// flawless keeps a store that fails requests from being compared with one that serves them.
func flawless(result bench.Result) error {
	if result.Errors+result.WrongValues > 0 {
		return fmt.Errorf("%d operations failed and %d read wrong values; the first was %s", result.Errors, result.WrongValues, result.FirstError)
	}
	return nil
}
