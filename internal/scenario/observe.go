package scenario

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/lab"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/internal/route"
)

const (
	statusInterval = 250 * time.Millisecond
	// maxStretch is how many times its duration a run may last to see handovers.
	maxStretch = 4
)

// observation is a run, and the work that it left to the replicas.
type observation struct {
	bench.Result
	peakDebt int64
	end      backlog
	// stolenPercent is the share of CPU time that a hypervisor withheld.
	stolenPercent int
	// frozen says that the run was cut short, and repeats how many such came before it.
	frozen  bool
	repeats int
}

// backlog is the work that the replicas have yet to do.
type backlog struct {
	// debt is the largest replica's, in bytes, and totalDebt that of all.
	debt, totalDebt int64
	// lag is how many log entries the slowest replica is behind the fastest.
	lag        uint64
	compacting bool
}

func backlogOf(group route.GroupStatus) (b backlog) {
	var applied []uint64
	for _, m := range group.Members {
		if m.Role != route.RoleDown {
			b.debt, b.totalDebt = max(b.debt, m.Debt), b.totalDebt+m.Debt
			b.compacting = b.compacting || m.Compacting
			applied = append(applied, m.Applied)
		}
	}
	if len(applied) > 0 {
		b.lag = slices.Max(applied) - slices.Min(applied)
	}
	return b
}

func (c *cluster) backlog(ctx context.Context) backlog {
	return backlogOf(c.router.Status(ctx).Groups[0])
}

// observe runs the workload at a rate, or in a closed loop at zero, for the
// scenario's duration and on until it has seen so many handovers. Then it drains.
// With endOnFreeze, a freeze of the machine ends it early.
func (c *cluster) observe(ctx context.Context, rate float64, handovers int, endOnFreeze bool) (o observation, err error) {
	options := bench.Options{Clients: c.Clients, Duration: c.Duration, Rate: rate}
	if handovers > 0 {
		options.Duration *= maxStretch
	}
	events, began := watch(ctx, c.router), time.Now()
	defer events.stop()
	enough := func() bool {
		return handovers > 0 && time.Since(began) >= c.Duration && countHandovers(events.marks(began)) >= handovers
	}
	var peakDebt int64
	var frozen bool
	cpuBefore := lab.ReadCPUTimes()
	o.Result, err = c.runDuring(ctx, c.driver, options, func(ctx context.Context) error {
		var watcher sync.WaitGroup
		defer watcher.Wait()
		ctx, end := context.WithCancel(ctx)
		defer end()
		if endOnFreeze {
			watcher.Go(func() {
				frozen = awaitFreeze(ctx)
				end()
			})
		}
		for pause.For(ctx, statusInterval) == nil && !enough() {
			peakDebt = max(peakDebt, c.backlog(ctx).debt)
		}
		return nil
	})
	if err != nil {
		return o, err
	}
	o.end, o.stolenPercent = c.backlog(ctx), lab.ReadCPUTimes().StolenSince(cpuBefore)
	o.peakDebt, o.frozen = max(peakDebt, o.end.debt), frozen

	// A compaction is reported when it ends, so the last marks come with the draining.
	err = c.drain(ctx)
	events.stop()
	o.Marks = marksUntil(events.marks(o.Began), o.Elapsed)
	return o, err
}

// drain waits until the replicas have done all the work that they will do unasked.
func (c *cluster) drain(ctx context.Context) error {
	// A leader in debt does nothing about it until its cooldown is over.
	quiet := 2*statusInterval + min(c.cooldown, lab.Patience/4)
	var last backlog
	changed := time.Now()
	return lab.Await(ctx, "the compaction debt to drain", func() bool {
		if now := c.backlog(ctx); now != last || now.compacting || now.lag > 0 {
			last, changed = now, time.Now()
		}
		return time.Since(changed) >= quiet
	})
}
