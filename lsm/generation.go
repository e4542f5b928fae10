package lsm

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/lsm/internal/folder"
)

// generation is one Pebble instance that is, or was, the state of a store.
// Installing a snapshot starts a new one.
type generation struct {
	number folder.Generation
	db     *pebble.DB
	logger *slog.Logger
	users  sync.WaitGroup

	applied   atomic.Pointer[Position]
	durable   atomic.Pointer[Position]
	durableMu sync.Mutex // keeps an older reading from replacing a newer one

	flushEnded chan struct{}
	watcher    sync.WaitGroup

	// health is cancelled by closing, or by the first failure to write. Pebble
	// would retry for ever while writers hang; the store refuses them instead.
	health    context.Context
	setFailed context.CancelCauseFunc
}

func (s *Store) openGeneration(number folder.Generation) (*generation, error) {
	g := &generation{number: number, logger: s.logger, flushEnded: make(chan struct{}, 1)}
	g.health, g.setFailed = context.WithCancelCause(context.Background())

	o := s.pebbleOptions()
	o.EventListener.BackgroundError = g.fail
	o.EventListener.FlushEnd = func(pebble.FlushInfo) {
		// Pebble holds its mutex here, so the reading is left to the watcher.
		select {
		case g.flushEnded <- struct{}{}:
		default:
		}
	}
	o.EventListener.WriteStallBegin = func(info pebble.WriteStallBeginInfo) {
		s.logger.Warn("writes wait for the disk", "reason", info.Reason)
	}
	var err error
	if g.db, err = s.openPebble(number, o); err != nil {
		return nil, err
	}
	if err := g.refreshDurable(); err != nil {
		return nil, errors.Join(err, g.db.Close())
	}
	g.applied.Store(g.durable.Load())
	g.watcher.Go(g.watchFlushes)
	return g, nil
}

func (s *Store) openPebble(number folder.Generation, o *pebble.Options) (*pebble.DB, error) {
	db, err := pebble.Open(s.folder.Path(number), o)
	if err != nil {
		return nil, err
	}
	if found := db.FormatMajorVersion(); found != pebbleFormat {
		err := fmt.Errorf("the files have Pebble format %d, but this release reads only format %d", found, pebbleFormat)
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

func (g *generation) release() { g.users.Done() }

// close closes a generation that has no users, without flushing it.
func (g *generation) close() error {
	g.setFailed(ErrClosed)
	g.watcher.Wait()
	return g.db.Close()
}

func (g *generation) flush() error {
	if err := g.failure(); err != nil {
		return err
	}
	flushed, err := g.db.AsyncFlush()
	if err != nil {
		return err
	}
	select {
	case <-flushed:
		return g.refreshDurable()
	case <-g.health.Done():
		return g.failure()
	}
}

func (g *generation) watchFlushes() {
	for {
		select {
		case <-g.health.Done():
			return
		case <-g.flushEnded:
			if err := g.refreshDurable(); err != nil {
				g.fail(err)
			}
		}
	}
}

func (g *generation) refreshDurable() error {
	g.durableMu.Lock()
	defer g.durableMu.Unlock()
	position, err := flushedPosition(g.db)
	if err == nil {
		g.durable.Store(&position)
	}
	return err
}

func (g *generation) fail(err error) {
	if g.failure() == nil {
		g.logger.Error("the store takes no more writes", "error", err)
		g.setFailed(fmt.Errorf("store has failed: %w", err))
	}
}

func (g *generation) failure() error { return context.Cause(g.health) }
