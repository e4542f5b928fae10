package bench

import (
	"context"
	"iter"
	"math"
	"sync/atomic"
	"time"
)

const (
	// timerSlack is how late a timer fires in an idle process: the runtime sleeps
	// in whole milliseconds, and the kernel adds a little.
	timerSlack = 1200 * time.Microsecond

	// failurePause keeps a closed loop from spinning on a store that is down.
	failurePause = 10 * time.Millisecond

	never = time.Duration(math.MaxInt64)
)

// schedule says when operations start. At a fixed rate they form one queue, in
// which number i is due at i/rate, and the first free client takes the next.
type schedule struct {
	began time.Time
	rate  float64
	// No operation starts after limit of them, or after end.
	limit int64
	end   time.Duration

	claimed, started atomic.Int64
}

func newSchedule(o Options) *schedule {
	s := &schedule{began: time.Now(), rate: o.Rate, limit: math.MaxInt64, end: never}
	if o.Operations > 0 {
		s.limit = int64(o.Operations)
	}
	if o.Duration > 0 {
		s.end = o.Duration
	}
	return s
}

func (s *schedule) now() time.Duration { return time.Since(s.began) }

func (s *schedule) due(number int64) time.Duration {
	if due := float64(number) * float64(time.Second) / s.rate; due < float64(never) {
		return time.Duration(due)
	}
	return never
}

// unstarted yields, once the clients have stopped, how long the operations that
// none got to had waited. A long backlog comes in batches.
func (s *schedule) unstarted(elapsed time.Duration) iter.Seq2[time.Duration, int64] {
	const maxBatches = 10_000
	return func(yield func(time.Duration, int64) bool) {
		if s.rate == 0 {
			return
		}
		first := s.started.Load()
		due := min(s.limit, int64(math.Ceil(float64(min(elapsed, s.end))*s.rate/float64(time.Second))))
		batch := 1 + (due-first)/maxBatches
		for number := first; number < due; number += batch {
			if !yield(elapsed-s.due(number), min(batch, due-number)) {
				return
			}
		}
	}
}

// pacer holds one client to the schedule.
type pacer struct {
	*schedule
	sleep func(time.Duration)
	// overslept is how far this client is behind only because its timer was late.
	// That is not the store's doing, and neither is the delay that it passes on to
	// the client's next operations.
	overslept time.Duration
}

// newPacer returns one whose sleep ends with ctx.
func (s *schedule) newPacer(ctx context.Context) *pacer {
	timer := time.NewTimer(never)
	return &pacer{schedule: s, sleep: func(length time.Duration) {
		timer.Reset(length)
		select {
		case <-timer.C:
		case <-ctx.Done():
		}
	}}
}

// next waits for the client's next operation, and returns the time from which
// its latency counts. It reports false when the run is over.
func (p *pacer) next(ctx context.Context) (start time.Duration, ok bool) {
	number, now := p.claimed.Add(1)-1, p.now()
	if number >= p.limit || ctx.Err() != nil {
		return 0, false
	}
	if p.rate == 0 {
		return now, now < p.end
	}
	due := p.due(number)
	if now < due {
		p.sleep(min(due, p.end) - now)
		now, p.overslept = p.now(), timerSlack
	}
	p.overslept = min(p.overslept, now-due)
	if due >= p.end || now-p.overslept >= p.end || ctx.Err() != nil {
		return 0, false
	}
	p.started.Add(1)
	return due + p.overslept, true
}

func (p *pacer) afterFailure() {
	if p.rate == 0 {
		p.sleep(failurePause)
	}
}
