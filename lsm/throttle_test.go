package lsm

import (
	"context"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"
)

// stuckDisk holds up some writes of table files until it is released, and
// notices the warning that the store's writer waits for them.
type stuckDisk struct {
	slog.Handler
	category vfs.DiskWriteCategory
	waiting  chan struct{}
	warn     sync.Once
	released chan struct{}
	outcome  error
	vfs.FS
}

func (d *stuckDisk) Enabled(_ context.Context, level slog.Level) bool { return level == slog.LevelWarn }

func (d *stuckDisk) Handle(context.Context, slog.Record) error {
	d.warn.Do(func() { close(d.waiting) })
	return nil
}

func (d *stuckDisk) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	if category == d.category {
		if <-d.released; d.outcome != nil {
			return nil, d.outcome
		}
	}
	return d.FS.Create(name, category)
}

func TestWriterThatWaitsForTheDisk(t *testing.T) {
	for name, c := range map[string]struct {
		stuck      vfs.DiskWriteCategory
		maxCommits uint64
		outcome    error
	}{
		"resumes after a flush":      {"pebble-memtable-flush", 2 * maxMemtables, nil},
		"fails with a flush":         {"pebble-memtable-flush", 2 * maxMemtables, errorfs.ErrInjected},
		"resumes after a compaction": {"pebble-compaction", 1000, nil},
		"fails with a compaction":    {"pebble-compaction", 1000, errorfs.ErrInjected},
	} {
		t.Run(name, func(t *testing.T) {
			disk := &stuckDisk{
				Handler: slog.DiscardHandler, FS: vfs.NewMem(), category: c.stuck, outcome: c.outcome,
				waiting: make(chan struct{}), released: make(chan struct{}),
			}
			s, err := Open(Options{FS: disk, Dir: testDir, MemtableBytes: minMemtableBytes, Logger: slog.New(disk)})
			check(t, err)
			done := make(chan error, 1)
			go func() { done <- writeUntil(s, disk.released) }()

			// A warning may be for a passing wait, so the writer must also stand still.
			for seen := uint64(0); ; seen = s.Applied().Counter {
				time.Sleep(100 * time.Millisecond)
				if now := s.Applied().Counter; now > c.maxCommits {
					t.Fatalf("%d commits went through", now)
				} else if now == seen && isClosed(disk.waiting) {
					break
				}
			}
			close(disk.released)
			select {
			case err = <-done:
			case <-time.After(10 * time.Second):
				t.Fatal("the writer hangs")
			}
			if c.outcome == nil {
				check(t, err)
				check(t, s.Close())
			} else {
				wantError(t, err, "injected")
				wantError(t, s.Close(), "injected")
			}
		})
	}
}

// writeUntil commits a memtable's worth at a time, the last one begun after stop.
func writeUntil(s *Store, stop <-chan struct{}) error {
	value := []byte(strings.Repeat("v", minMemtableBytes))
	for last := false; !last; {
		last = isClosed(stop)
		b := s.NewBatch()
		b.SetRecord([]byte("key"), value)
		if err := b.Commit(Position{Counter: s.Applied().Counter + 1}); err != nil {
			return err
		}
	}
	return nil
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}
