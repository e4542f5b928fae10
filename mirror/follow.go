package mirror

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"time"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/stream"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

const (
	// retryPause follows a failure to reach the cluster.
	retryPause = 250 * time.Millisecond
	// tickInterval is how late an expiry may be told.
	tickInterval = 100 * time.Millisecond
	// saveInterval bounds what a crash makes the mirror fetch again.
	saveInterval = 5 * time.Second
)

var (
	errConnecting = errors.New("it has not reached the cluster yet")
	errClosed     = errors.New("the mirror is closed")
)

// delivery is a page with the cursor after it, or why there is none.
type delivery struct {
	stream.Page
	cursor []byte
	// reload says that a snapshot begins, and unread what was left of it before the page.
	reload      bool
	unread      []ring.Range
	complete    bool
	partitioner ring.Partitioner

	places  map[string]native.Place
	lag     time.Duration
	heardAt time.Time
	err     error
}

// run is the only goroutine that changes the copy, and calls the handler.
func (m *Mirror) run(ctx context.Context) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	deliveries, saved := make(chan delivery), m.local.state.Cursor
	m.workers.Go(func() { m.follow(ctx, saved, deliveries) })
	ticks, saves := time.NewTicker(tickInterval), time.NewTicker(saveInterval)
	defer ticks.Stop()
	defer saves.Stop()
	var err error
	for err == nil {
		select {
		case d := <-deliveries:
			if d.err != nil {
				m.note(func(p *progress) { p.err = d.err })
			} else {
				err = m.take(d)
			}
		case <-ticks.C:
			err = m.local.expire(0)
		case <-saves.C:
			m.local.saveSoon(&m.workers)
		case <-ctx.Done():
			err = errClosed
		}
	}
	m.note(func(p *progress) { p.err, p.stopped = err, true })
}

func (m *Mirror) take(d delivery) error {
	if err := m.local.apply(d); err != nil {
		return fmt.Errorf("the copy in %s has failed: %w", m.config.Dir, err)
	}
	m.note(func(p *progress) {
		if p.loaded, p.places = m.local.state.Live != 0, nil; m.local.state.Loading == 0 {
			p.places = d.places
		}
		if !d.heardAt.IsZero() && p.places != nil {
			p.lag, p.heardAt, p.err = d.lag, d.heardAt, nil
		}
	})
	return nil
}

// follow fetches the next page while the last is applied. After a gap it starts a new snapshot.
func (m *Mirror) follow(ctx context.Context, cursor []byte, deliveries chan<- delivery) {
	deliver := func(d delivery) {
		select {
		case deliveries <- d:
		case <-ctx.Done():
		}
	}
	for ctx.Err() == nil {
		err := m.followFrom(ctx, &cursor, deliver)
		if errors.Is(err, client.ErrGap) {
			cursor = nil
		}
		deliver(delivery{err: err})
		select {
		case <-time.After(retryPause):
		case <-ctx.Done():
		}
	}
}

func (m *Mirror) followFrom(ctx context.Context, saved *[]byte, deliver func(delivery)) (err error) {
	c := m.client.Load()
	if c == nil {
		if c, err = client.Connect(ctx, m.config.Cluster); err != nil {
			return err
		}
		m.client.Store(c)
	}
	router := route.Of(c)
	var cursor *stream.Cursor
	if *saved == nil {
		cursor, err = stream.Now(ctx, router, m.config.Table, true)
	} else {
		cursor, err = stream.ParseCursor(*saved)
	}
	if err != nil {
		return err
	}
	s, err := stream.New(router, m.config.Table, cursor)
	if err != nil {
		return err
	}
	defer s.Close()
	s.Interleave = true
	for ctx.Err() == nil {
		d := delivery{reload: *saved == nil, unread: cursor.UnreadSpans(), partitioner: router.Cluster().Partitioner}
		if d.Page, d.err = s.Next(ctx); errors.Is(d.err, table.ErrInvalid) {
			return d.err
		} else if d.err == nil {
			*saved = cursor.Encode()
			d.cursor, d.complete, d.places = *saved, len(cursor.Unread) == 0, maps.Clone(cursor.Places)
			d.lag, d.heardAt = s.Lag()
		}
		deliver(d)
	}
	return ctx.Err()
}
