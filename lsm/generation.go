package lsm

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/lsm/internal/folder"
	"github.com/acazoo/acazoo/lsm/internal/rowcache"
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

	// lastRemoval is the last batch that dropped or cleared anything. It is the writer's.
	lastRemoval Position

	counters     *counters
	gate         *gate
	overgrown    overgrown
	flushes      atomic.Uint32
	rows         *rowcache.Cache
	rowOwner     atomic.Uint64
	misses       atomic.Uint64
	cacheCold    chan struct{}
	throttle     *throttle
	filesChanged chan struct{}
	dropped      chan struct{}
	watchers     sync.WaitGroup

	// health is cancelled by closing, or by the first failure to write. Pebble
	// would retry for ever while writers hang; the store refuses them instead.
	health    context.Context
	setFailed context.CancelCauseFunc
	onFailure func(error)
}

func (s *Store) openGeneration(number folder.Generation) (*generation, error) {
	g := &generation{
		number: number, counters: &s.counters, logger: s.logger, onFailure: s.onFailure, rows: s.rows, gate: newGate(s), throttle: newThrottle(s.memtableBytes),
		filesChanged: make(chan struct{}, 1), dropped: make(chan struct{}, 1), cacheCold: make(chan struct{}),
	}
	g.health, g.setFailed = context.WithCancelCause(context.Background())

	g.forgetRows()
	o := s.pebbleOptions()
	o.Merger = newMerger(g.overgrown.add)
	o.EventListener.BackgroundError = g.fail
	logDamage := o.EventListener.DataCorruption
	o.EventListener.DataCorruption = func(info pebble.DataCorruptionInfo) {
		logDamage(info)
		s.onFailure(fmt.Errorf("%w: %s: %w", folder.ErrDamaged, info.Path, info.Details))
	}
	// Pebble holds its mutex in these, so any reading is left to the watcher.
	o.EventListener.FlushBegin = g.throttle.beginFlush
	o.EventListener.FlushEnd = func(info pebble.FlushInfo) {
		s.report(Job{Flush: true, Duration: info.TotalDuration}, info.Output)
		g.flushes.Add(1)
		g.throttle.endFlush()
		signal(g.filesChanged)
	}
	o.EventListener.CompactionEnd = func(info pebble.CompactionInfo) {
		s.report(Job{Duration: info.TotalDuration}, info.Output.Tables)
		signal(g.filesChanged)
	}
	o.EventListener.CompactionBegin = func(pebble.CompactionInfo) { signal(g.gate.wake) }
	if s.heavyBytes > 0 {
		o.Experimental.CompactionScheduler = g.gate
	}
	var err error
	if g.db, err = openPebble(s.folder.Path(number), o); err != nil {
		return nil, asDamage(err)
	}
	if err := g.refreshDurable(); err != nil {
		return nil, errors.Join(err, g.db.Close())
	}
	g.applied.Store(g.durable.Load())
	g.watchers.Go(g.watchFiles)
	g.watchers.Go(g.watchDrops)
	g.watchers.Go(g.prefill)
	g.watchers.Go(func() { g.gate.run(g.health, g.db) })
	return g, nil
}

func openPebble(dir string, o *pebble.Options) (*pebble.DB, error) {
	db, err := pebble.Open(dir, o)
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
	g.watchers.Wait()
	return g.db.Close()
}

// awaitRoom returns when the writer may go on, or the generation has failed.
func (g *generation) awaitRoom() error {
	for warned := false; g.failure() == nil; warned = true {
		reason, needsFlush := g.throttle.obstacle()
		if reason == "" {
			return nil
		}
		if !warned {
			g.logger.Warn("writes wait for the disk", "reason", reason)
			g.counters.stalls.Add(1)
			defer func(began time.Time) { g.counters.stalled.Add(int64(time.Since(began))) }(time.Now())
		}
		// The backlog is an estimate, so Pebble may see no need to flush.
		if needsFlush {
			if _, err := g.db.AsyncFlush(); err != nil {
				return err
			}
		}
		select {
		case <-g.throttle.eased:
		case <-g.health.Done():
		}
	}
	return g.failure()
}

func (g *generation) apply(b *pebble.Batch) error {
	g.throttle.count(b)
	return g.db.Apply(b, pebble.NoSync)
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

func (g *generation) watchFiles() {
	for {
		select {
		case <-g.health.Done():
			return
		case <-g.filesChanged:
			if err := g.refreshDurable(); err != nil {
				g.fail(err)
			}
			g.throttle.setSublevels(int(g.db.Metrics().Levels[0].Sublevels))
			signal(g.gate.wake)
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
