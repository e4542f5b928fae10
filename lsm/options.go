package lsm

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/bloom"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/ring"
)

const (
	// formatVersion covers all that a store writes: folder, keys, rows, updates
	// and snapshot streams.
	formatVersion = 1
	// pebbleFormat is pinned so that a newer Pebble does not rewrite files in a
	// way that other replicas cannot read.
	pebbleFormat = pebble.FormatTableFormatV6

	defaultMemtableBytes = 32 << 20
	minMemtableBytes     = 64 << 10
	blockBytes           = 4 << 10
	// maxMemtables is how many memtables may fill before writes wait for a flush.
	maxMemtables = 4
	// privateCacheBytes is the room for blocks in a store without a shared cache.
	privateCacheBytes = 32 << 20
)

// Options configure a store.
type Options struct {
	// FS is the file system. Nil means the operating system's.
	FS vfs.FS
	// Dir is the store's own folder. It is created if need be.
	Dir string
	// Partitioner orders the rows. It cannot change once a store exists.
	Partitioner ring.Partitioner
	// Cache is shared with other stores. Nil gives the store a small one of its own.
	Cache *Cache
	// MemtableBytes is the size to which a memtable grows: 32 MiB if zero, and
	// at least 64 KiB. Under heavy writes a store holds several.
	MemtableBytes int64
	// HeavyBytes is the debt from which compactions wait for [Store.AllowHeavy].
	// Zero leaves their scheduling to Pebble.
	HeavyBytes int64
	// OnBacklog and OnJob, if set, are told when [Store.Backlog] has changed and
	// when a job has ended. They must return at once, and not use the store.
	OnBacklog func()
	OnJob     func(Job)
	// OnFailure, likewise, is told when the store can no longer write, and when it
	// meets a damaged file.
	OnFailure func(error)
	// Arriving, if set, reports whether parcels may still bring parts of a row. The
	// store does not rearrange such a row unless it is written to.
	Arriving func(ring.Token) bool
	// Logger receives errors and warnings, and routine events at the debug
	// level. Nil means slog.Default().
	Logger *slog.Logger
}

func (o Options) withDefaults() Options {
	if o.FS == nil {
		o.FS = vfs.Default
	}
	o.MemtableBytes = max(cmp.Or(o.MemtableBytes, defaultMemtableBytes), minMemtableBytes)
	o.Logger = cmp.Or(o.Logger, slog.Default())
	if o.OnFailure == nil {
		o.OnFailure = func(error) {}
	}
	return o
}

func (s *Store) deriveFileOptions() {
	o := s.pebbleOptions()
	o.EnsureDefaults()
	s.readerOptions, s.writerOptions = o.MakeReaderOptions(), o.MakeWriterOptions(len(o.Levels)-1, pebbleFormat.MaxTableFormat())
}

// pebbleOptions returns the options of every Pebble instance of the store.
func (s *Store) pebbleOptions() *pebble.Options {
	const outOfReach = 1 << 30
	halt := new(haltSwitch)
	o := &pebble.Options{
		FS:                 tableFS{manifestFS{halt.guard(s.folder.FS)}},
		Cache:              s.cache,
		Logger:             pebbleLogger{s.logger, halt},
		Merger:             newMerger(func([]byte) {}),
		FormatMajorVersion: pebbleFormat,
		DisableWAL:         true,
		ErrorIfNotExists:   true,

		// The throttle decides when writes wait.
		MemTableStopWritesThreshold: outOfReach,
		L0StopWritesThreshold:       outOfReach,

		MemTableSize: uint64(s.memtableBytes),
		// Range deletions slow every read for as long as they are in a memtable.
		FlushDelayDeleteRange: 10 * time.Second,

		// Hashed keys make each flush overlap the whole base level. Gathering
		// six flushes, into a level of under thrice their size, keeps rewriting cheap.
		// Pebble compacts L0 at half this many sublevels.
		L0CompactionThreshold: 12,
		LBaseMaxBytes:         16 * s.memtableBytes,
		// Pebble reports damage by ending the process unless told otherwise. The
		// read that met it fails in any case.
		EventListener: &pebble.EventListener{DataCorruption: func(info pebble.DataCorruptionInfo) {
			s.logger.Error("damaged file", "path", info.Path, "error", info.Details.Error())
		}},
	}
	// Without a WAL, a file that waits behind a memtable would not be durable.
	o.Experimental.DisableIngestAsFlushable = func() bool { return true }
	// Reads must not set off compactions.
	o.Experimental.ReadSamplingMultiplier = -1
	for level := range o.Levels {
		o.Levels[level].FilterPolicy = bloom.FilterPolicy(10)
		o.Levels[level].BlockSize = blockBytes
		o.Levels[level].IndexBlockSize = 32 << 10
		// A file's filter is loaded whole, which caps the useful size of files.
		o.TargetFileSizes[level] = min(max(s.memtableBytes/4, 1<<20)<<level, 32<<20)
	}
	return o
}
