package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"syscall"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/lab"
	"github.com/acazoo/acazoo/internal/pause"
)

const (
	// outageClients is few enough that no write waits for the others.
	outageClients = 4
	// signalDelay is ample for a signal to take effect.
	signalDelay = 100 * time.Millisecond
	outageTries = 5
)

// errLeaderMoved keeps the loss of a follower from passing for a quick failover.
var errLeaderMoved = errors.New("the leadership has moved during the warm-up")

// fault is a way to lose a leader.
type fault struct {
	name   string
	signal syscall.Signal
}

// The stopped leader goes on afterwards, so the killed one can be of the same cluster.
var faults = []fault{{"SIGSTOP", syscall.SIGSTOP}, {"SIGKILL", syscall.SIGKILL}}

func (r *round) measureOutages(ctx context.Context, c cluster) error {
	if c.ways()[0].enduring == nil {
		return nil
	}
	for _, f := range faults {
		err := r.measureOutage(ctx, c, f)
		for tries := 1; errors.Is(err, errLeaderMoved) && tries < outageTries; tries++ {
			err = r.measureOutage(ctx, c, f)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", f.name, err)
		}
	}
	return nil
}

// measureOutage has all ways write at once. They are aimed at a follower, since
// how soon a client gives up on a server that is gone says nothing of the store.
func (r *round) measureOutage(ctx context.Context, c cluster, f fault) (err error) {
	w, err := r.workload(writeOnly)
	if err != nil {
		return err
	}
	leader, err := awaitLeader(ctx, c)
	if err != nil {
		return err
	}
	var writers sync.WaitGroup
	defer writers.Wait()
	writing, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	traces := map[string]*lab.Trace{}
	for _, way := range c.ways() {
		if way.enduring == nil {
			continue
		}
		driver, err := way.enduring(ctx, (leader+1)%members, w)
		if err != nil {
			return err
		}
		trace := lab.NewTrace(driver)
		traces[way.name] = trace
		writers.Go(func() {
			_, err := bench.Run(writing, trace, w, bench.Options{Clients: outageClients, Duration: time.Hour})
			stop(errors.Join(err, driver.Close()))
		})
	}
	awaitWrites := func(after time.Duration) error {
		err := pause.For(writing, after)
		for _, trace := range traces {
			err = cmp.Or(err, trace.AwaitWrite(writing))
		}
		return cmp.Or(context.Cause(writing), err)
	}

	if err := awaitWrites(r.duration / 8); err != nil {
		return err
	}
	if current, err := awaitLeader(ctx, c); err != nil || current != leader {
		return cmp.Or(err, errLeaderMoved)
	}
	pid, sent := c.pids()[leader], time.Now()
	if err := syscall.Kill(pid, f.signal); err != nil {
		return err
	}
	if err := awaitWrites(signalDelay); err != nil {
		return err
	}
	for way, trace := range traces {
		gap := trace.LongestGap(sent, time.Now())
		r.figures.addGap(way, f, gap)
		r.logf("%s, %s: writes stopped for %v", way, f.name, gap.Round(time.Millisecond))
	}
	if f.signal == syscall.SIGSTOP {
		return syscall.Kill(pid, syscall.SIGCONT)
	}
	return nil
}
