package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/acazoo/acazoo/bench"
)

const (
	// loadClients is fixed, so that a scenario with few clients loads no slower.
	loadClients = 64
	// checkedRecords is how many reads sample a cluster before it is removed.
	checkedRecords = 1000
	// unlimited is the duration of a run that something else ends.
	unlimited = 24 * time.Hour
)

func (c *cluster) load(ctx context.Context) error {
	result, err := bench.Load(ctx, c.driver, c.workload.Workload, bench.Options{Clients: loadClients})
	if c.loadTime = result.Elapsed; err == nil && result.Errors > 0 {
		return fmt.Errorf("%d records were not loaded: %s", result.Errors, result.FirstError)
	}
	return err
}

// run drives the workload, and fails on a wrong value even if ctx has ended.
func (c *cluster) run(ctx context.Context, d bench.Driver, o bench.Options) (bench.Result, error) {
	c.runs++
	o.Seed = c.runs
	result, err := bench.Run(ctx, d, c.workload.Workload, o)
	result.Name = c.label
	return result, cmp.Or(wrongValues(result), err)
}

func wrongValues(result bench.Result) error {
	if result.WrongValues > 0 {
		return fmt.Errorf("%d reads returned wrong values; the first failure was %s", result.WrongValues, result.FirstError)
	}
	return nil
}

// runWarm measures a closed loop after a warm-up.
func (c *cluster) runWarm(ctx context.Context, d bench.Driver, clients int) (bench.Result, error) {
	if err := c.warm(ctx, d, clients); err != nil {
		return bench.Result{}, err
	}
	return c.run(ctx, d, bench.Options{Clients: clients, Duration: c.Duration})
}

func (c *cluster) warm(ctx context.Context, d bench.Driver, clients int) error {
	_, err := c.run(ctx, d, bench.Options{Clients: clients, Duration: c.warmUp()})
	return err
}

// runDuring drives the workload until script returns or the run ends, whichever
// is first. In the second case the script's context ends.
func (c *cluster) runDuring(ctx context.Context, d bench.Driver, o bench.Options, script func(context.Context) error) (bench.Result, error) {
	running, stop := context.WithCancel(ctx)
	scripted := make(chan error)
	go func() {
		err := script(running)
		stop()
		scripted <- err
	}()
	result, err := c.run(running, d, o)
	stop()
	return result, cmp.Or(ctx.Err(), unlessCanceled(err), unlessCanceled(<-scripted))
}

func unlessCanceled(err error) error {
	if errors.Is(err, context.Canceled) {
		return nil
	}
	return err
}

// checkRecords reads a sample back, since a workload of writes checks nothing.
func (c *cluster) checkRecords(ctx context.Context) error {
	result, err := bench.Run(ctx, c.driver, c.workload.readBack, bench.Options{Clients: loadClients, Operations: min(c.Records, checkedRecords)})
	if err == nil && result.Errors > 0 {
		err = fmt.Errorf("%d records could not be read back: %s", result.Errors, result.FirstError)
	}
	return cmp.Or(wrongValues(result), err)
}
