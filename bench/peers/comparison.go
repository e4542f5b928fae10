package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/lab"
)

// comparison is one run of the program.
type comparison struct {
	acazoo                   string
	stores                   []string
	rounds, records, clients int
	duration                 time.Duration
	distribution             string
	progress                 io.Writer

	figures figures
}

// load is one thing that a store is asked to do.
type load struct {
	name, workload string
	// distribution, if set, replaces the comparison's.
	distribution string
	lone         bool
}

var (
	writeOnly  = load{name: "write-only", workload: "write"}
	mixed      = load{name: "50/50", workload: "a"}
	readOnly   = load{name: "read-only", workload: "c"}
	loneWriter = load{name: "one writer", workload: "write", lone: true}
	// Uniform keys keep the writes that are in progress on distinct rows.
	plainPuts       = load{name: "plain puts", workload: "write", distribution: "uniform"}
	conditionalPuts = load{name: "conditional puts", workload: "write", distribution: "uniform"}
)

func (c *comparison) workload(l load) (bench.Workload, error) {
	return bench.LoadWorkload(l.workload, []string{
		fmt.Sprint("recordcount=", c.records), "writeallfields=true", "requestdistribution=" + cmp.Or(l.distribution, c.distribution),
		fmt.Sprint("conditionalupdates=", l == conditionalPuts),
	})
}

func (c *comparison) check() error {
	if c.rounds < 1 || c.clients < 1 || c.duration <= 0 {
		return errors.New("--rounds, --clients and --duration must be positive")
	}
	for _, store := range c.stores {
		if !slices.Contains(allStores, store) {
			return fmt.Errorf("--stores: %q is not one of %v", store, allStores)
		}
	}
	if _, err := c.workload(writeOnly); err != nil || !slices.Contains(c.stores, zooKeeperName) {
		return err
	}
	return findZooKeeper()
}

// run interleaves the stores, so that a change in the machine's mood meets them all.
func (c *comparison) run(ctx context.Context) (bench.Report, error) {
	if err := c.check(); err != nil {
		return bench.Report{}, err
	}
	before := lab.ReadCPUTimes()
	for number := range c.rounds {
		for _, store := range c.stores {
			if err := (&round{comparison: c, number: number}).run(ctx, store); err != nil {
				return bench.Report{}, fmt.Errorf("%s, round %d: %w", store, number+1, cmp.Or(ctx.Err(), err))
			}
		}
	}
	return c.report(lab.ReadCPUTimes().StolenSince(before)), nil
}

// withSite gives use a folder and ports, and takes them back.
func withSite(use func(site) error) (err error) {
	dir, err := os.MkdirTemp("", "acazoo-peers-")
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, os.RemoveAll(dir)) }()
	port, claim, err := lab.ClaimPorts()
	if err != nil {
		return err
	}
	defer func() { _ = claim.Close() }()
	return use(site{dir, port})
}
