package lsm

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"

	"github.com/acazoo/acazoo/lsm/internal/folder"
	"github.com/acazoo/acazoo/lsm/internal/rowcache"
	"github.com/acazoo/acazoo/ring"
)

// ErrClosed is the error for using a store after Close.
var ErrClosed = errors.New("store is closed")

// Store holds the tables and records of one replica.
type Store struct {
	partitioner   ring.Partitioner
	memtableBytes int64
	logger        *slog.Logger
	cache         *pebble.Cache
	rows          *rowcache.Cache
	leaveCache    func()
	folder        *folder.Folder
	// These are for table files outside Pebble.
	readerOptions sstable.ReaderOptions
	writerOptions sstable.WriterOptions

	heavyBytes   int64
	heavyAllowed atomic.Bool
	onBacklog    func()
	onJob        func(Job)
	onFailure    func(error)
	arriving     func(ring.Token) bool
	// open ends when Close begins.
	open    context.Context
	closing context.CancelFunc

	counters counters

	batch Batch // the writer's

	// mu makes taking a use of the live generation atomic with respect to
	// replacing it and to closing. It is never held during I/O.
	mu     sync.RWMutex
	closed bool
	live   atomic.Pointer[generation]
	// retiring counts the replaced generations that are still open.
	retiring sync.WaitGroup
}

// Open opens the store in o.Dir, or creates an empty one. It refuses a store of
// another format version or partitioner, and removes what a crash left behind.
func Open(o Options) (*Store, error) {
	if o.Dir == "" {
		return nil, errors.New("open store: no folder given")
	}
	s, err := open(o.withDefaults())
	if err != nil {
		return nil, fmt.Errorf("open store %s: %w", o.Dir, err)
	}
	return s, nil
}

func open(o Options) (*Store, error) {
	if _, err := ring.ParsePartitioner(o.Partitioner.String()); err != nil {
		return nil, err
	}
	f, err := folder.Open(o.FS, o.Dir, formatVersion, o.Partitioner.String())
	if err != nil {
		return nil, err
	}
	s := &Store{partitioner: o.Partitioner, memtableBytes: o.MemtableBytes, logger: o.Logger, folder: f, arriving: o.Arriving}
	s.heavyBytes, s.onBacklog, s.onJob, s.onFailure = o.HeavyBytes, o.OnBacklog, o.OnJob, o.OnFailure
	s.open, s.closing = context.WithCancel(context.Background())
	s.batch = Batch{store: s, changes: new(pebble.Batch), folds: folds{policy: defaultFoldPolicy}}
	if o.Cache == nil {
		o.Cache = NewCache(privateCacheBytes + maxMemtables*o.MemtableBytes)
		defer o.Cache.Close()
	}
	s.cache, s.rows, s.leaveCache = o.Cache.blocks, o.Cache.rows, o.Cache.admit(o.MemtableBytes)
	s.deriveFileOptions()
	g, err := s.recover()
	if err != nil {
		s.leaveCache()
		return nil, errors.Join(err, f.Close())
	}
	s.live.Store(g)
	return s, nil
}

// recover opens the live generation, which it creates in a new store.
func (s *Store) recover() (*generation, error) {
	if s.folder.Live() == 0 {
		if err := s.createFirstGeneration(); err != nil {
			return nil, err
		}
	}
	g, err := s.openGeneration(s.folder.Live())
	if err != nil {
		return nil, err
	}
	// Nothing is removed until the live data has proved to be there.
	if err := s.folder.RemoveLeftovers(); err != nil {
		return nil, errors.Join(err, g.close())
	}
	return g, nil
}

func (s *Store) createFirstGeneration() error {
	if err := s.folder.RemoveLeftovers(); err != nil {
		return err
	}
	number := s.folder.Next()
	if err := s.folder.Create(number); err != nil {
		return err
	}
	o := s.pebbleOptions()
	o.ErrorIfNotExists = false
	db, err := pebble.Open(s.folder.Path(number), o)
	if err != nil {
		return err
	}
	if err := db.Close(); err != nil {
		return err
	}
	return s.folder.SetLive(number)
}

// Applied returns the position of the state that reads see.
func (s *Store) Applied() Position { return *s.live.Load().applied.Load() }

// Durable returns a position that survives a crash. It advances as memtables
// are flushed, and goes back only when an older snapshot is installed.
func (s *Store) Durable() Position { return *s.live.Load().durable.Load() }

// Flush makes all that was applied before the call durable.
func (s *Store) Flush() error { return s.use((*generation).flush) }

// Close waits for the calls under way, flushes, and closes the store. It must
// not be called from a visit function.
func (s *Store) Close() error {
	s.mu.Lock()
	closed, g := s.closed, s.live.Load()
	s.closed = true
	s.mu.Unlock()
	if closed {
		return ErrClosed
	}
	s.closing()
	g.users.Wait()
	s.retiring.Wait()
	// An Install may have been among the calls under way.
	g = s.live.Load()
	defer s.leaveCache()
	return errors.Join(g.flush(), g.close(), s.folder.Close())
}

// acquire returns the live generation. It and the store stay open until the
// caller releases it.
func (s *Store) acquire() (*generation, error) {
	s.mu.RLock()
	defer s.mu.RUnlock()
	if s.closed {
		return nil, ErrClosed
	}
	g := s.live.Load()
	g.users.Add(1)
	return g, nil
}

// use runs f between acquire and release.
func (s *Store) use(f func(*generation) error) error {
	g, err := s.acquire()
	if err != nil {
		return err
	}
	defer g.release()
	return f(g)
}

// remove removes a generation that is not live. A closed store leaves that to
// the next Open, by which the number may have been given out again.
func (s *Store) remove(number folder.Generation) error {
	err := s.use(func(*generation) error { return s.folder.Remove(number) })
	if errors.Is(err, ErrClosed) {
		return nil
	}
	return err
}
