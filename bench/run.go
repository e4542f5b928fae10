package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"sync"
	"time"
)

const (
	maxClients      = 10_000
	maxRate         = 1e9
	defaultInterval = 250 * time.Millisecond
)

// Options says how hard and how long to drive a workload.
type Options struct {
	// Clients is the most operations in progress at once. Zero takes the workload's.
	Clients int
	// A run starts operations until it reaches Duration or Operations. Zero is no
	// limit, but if both are zero it takes the workload's.
	Duration   time.Duration
	Operations int
	// Rate is operations a second, over all clients. Latency then counts from when
	// each was due, so it includes waiting for a free client. Zero is a closed
	// loop, where each client starts an operation as its last one ends. For the
	// workload's own rate, start from Workload.Options.
	Rate float64
	// Seed fixes each client's sequence of operations, keys and values.
	Seed uint64
	// Interval is the length of a Sample. The default is 250 ms.
	Interval time.Duration
	// Progress gets a progress bar, unless it is nil.
	Progress io.Writer
}

func (o *Options) check() error {
	switch {
	case o.Clients < 1 || o.Clients > maxClients:
		return fmt.Errorf("the number of clients must be from 1 to %d", maxClients)
	case o.Duration < 0 || o.Operations < 0:
		return errors.New("the duration and the number of operations must not be negative")
	case o.Duration == 0 && o.Operations == 0:
		return errors.New("a run needs a duration or a number of operations")
	case !(o.Rate >= 0 && o.Rate <= maxRate):
		return fmt.Errorf("the rate must be from 0 to %.0f", maxRate)
	case o.Interval < time.Millisecond:
		return errors.New("the interval must be at least 1ms")
	}
	return nil
}

// Load inserts the workload's records, whatever Duration and Operations say. The
// table is complete if the result has no Errors. It fails as Run does.
func Load(ctx context.Context, d Driver, w Workload, o Options) (Result, error) {
	w.Name, w.shares = "load", [operationKinds]float64{opInsert: 1}
	o.Duration, o.Operations = 0, w.Records
	return drive(ctx, d, &w, o, newRecords(0))
}

// Run drives a workload whose records are loaded, and lets the last operations
// finish. Those that fail are counted in the result, and are not an error of
// Run. If ctx ends, it returns the result so far with the context's error.
func Run(ctx context.Context, d Driver, w Workload, o Options) (Result, error) {
	if o.Duration == 0 && o.Operations == 0 {
		o.Duration, o.Operations = w.Options.Duration, w.Options.Operations
	}
	return drive(ctx, d, &w, o, newRecords(int64(w.Records)))
}

func drive(ctx context.Context, d Driver, w *Workload, o Options, records *records) (_ Result, err error) {
	o.Clients, o.Interval = cmp.Or(o.Clients, w.Options.Clients), cmp.Or(o.Interval, defaultInterval)
	if err := cmp.Or(w.check(), o.check()); err != nil {
		return Result{}, err
	}
	workers := make([]*worker, o.Clients)
	for i := range workers {
		session, openErr := d.Session(ctx)
		if openErr != nil {
			return Result{}, fmt.Errorf("opening session %d of %d: %w", i+1, o.Clients, openErr)
		}
		defer func() { err = cmp.Or(err, session.Close()) }()
		// A load's streams differ from a run's, which would else repeat its values.
		stream := uint64(records.present.Load())*maxClients + uint64(i)
		workers[i] = newWorker(w, session, records, rand.New(rand.NewPCG(o.Seed, stream)))
	}
	return measure(ctx, w.Name, workers, o), ctx.Err()
}

func measure(ctx context.Context, name string, workers []*worker, o Options) Result {
	recorder := newRecorder(o.Interval)
	schedule := newSchedule(o)
	if o.Progress != nil {
		defer showProgress(o.Progress, name, schedule, recorder)()
	}
	var clients sync.WaitGroup
	for _, w := range workers {
		clients.Go(func() { work(ctx, w, schedule, recorder) })
	}
	clients.Wait()
	elapsed := schedule.now()
	for waited, count := range schedule.unstarted(elapsed) {
		recorder.recordUnstarted(waited, count)
	}
	return recorder.finish(name, schedule.began, elapsed)
}

func work(ctx context.Context, w *worker, schedule *schedule, recorder *recorder) {
	// Requests derive contexts, and would contend for the lock of a shared one.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	pacer := schedule.newPacer(ctx)
	for start, ok := pacer.next(ctx); ok; start, ok = pacer.next(ctx) {
		op, err := w.step(ctx)
		if err != nil && ctx.Err() != nil {
			return // the store is not to blame
		}
		recorder.record(op, start, pacer.now(), err)
		if err != nil && !errors.Is(err, errWrongValue) {
			pacer.afterFailure()
		}
	}
}
