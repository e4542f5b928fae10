package lab

import (
	"context"
	"sync"
	"time"

	"github.com/acazoo/acazoo/bench"
)

// Trace is a driver that notes when each successful update began and ended.
type Trace struct {
	bench.Driver
	began time.Time

	mu     sync.Mutex
	writes []span
}

// NewTrace wraps a driver.
func NewTrace(d bench.Driver) *Trace { return &Trace{Driver: d, began: time.Now()} }

func (t *Trace) now() time.Duration { return time.Since(t.began) }

// Session implements bench.Driver.
func (t *Trace) Session(ctx context.Context) (bench.Session, error) {
	session, err := t.Driver.Session(ctx)
	return tracedSession{session, t}, err
}

// AwaitWrite returns once a write that began after the call has succeeded.
func (t *Trace) AwaitWrite(ctx context.Context) error {
	called := t.now()
	return Await(ctx, "a write to succeed", func() bool {
		t.mu.Lock()
		defer t.mu.Unlock()
		return len(t.writes) > 0 && t.writes[len(t.writes)-1].from > called
	})
}

// LongestWrite returns the longest write that overlaps a stretch of time.
func (t *Trace) LongestWrite(from, to time.Time) time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	return longestOverlapping(t.writes, span{from.Sub(t.began), to.Sub(t.began)})
}

// LongestGap is the same for the times from one write's end to the next's.
func (t *Trace) LongestGap(from, to time.Time) time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	return longestOverlapping(gapsBetween(t.writes), span{from.Sub(t.began), to.Sub(t.began)})
}

type tracedSession struct {
	bench.Session
	trace *Trace
}

func (s tracedSession) Update(ctx context.Context, key []byte, fields []bench.Field) error {
	from := s.trace.now()
	if err := s.Session.Update(ctx, key, fields); err != nil {
		return err
	}
	write := span{from, s.trace.now()}
	s.trace.mu.Lock()
	defer s.trace.mu.Unlock()
	s.trace.writes = append(s.trace.writes, write)
	return nil
}
