package scenario

import (
	"context"
	"sync"
	"time"

	"github.com/acazoo/acazoo/bench"
)

// trace is a driver that notes when each successful update began and ended.
type trace struct {
	bench.Driver
	began time.Time

	mu     sync.Mutex
	writes []span
}

func newTrace(d bench.Driver) *trace { return &trace{Driver: d, began: time.Now()} }

func (t *trace) now() time.Duration { return time.Since(t.began) }

// Session implements bench.Driver.
func (t *trace) Session(ctx context.Context) (bench.Session, error) {
	session, err := t.Driver.Session(ctx)
	return tracedSession{session, t}, err
}

// awaitWrite returns once a write that began after the call has succeeded.
func (t *trace) awaitWrite(ctx context.Context) error {
	called := t.now()
	return await(ctx, "a write to succeed", func() bool {
		t.mu.Lock()
		defer t.mu.Unlock()
		return len(t.writes) > 0 && t.writes[len(t.writes)-1].from > called
	})
}

type tracedSession struct {
	bench.Session
	trace *trace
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
