// Package wal keeps a member's history and epochs on disk, as checksummed
// records in a chain of segment files.
//
// Every change is a record added at the end, and recovery replays the longest
// intact run of them. A crash therefore shows the log as it stood at some
// moment since the last sync, never a later change without an earlier one.
// docs/log-format.md describes the bytes.
package wal

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/zab/internal/core"
)

const (
	// MaxEntryBytes limits the data of one entry.
	MaxEntryBytes = 64 << 20

	defaultSegmentBytes = 64 << 20
	// maxSegmentBytes keeps every offset within a record's 32-bit sync mark.
	maxSegmentBytes = 1 << 30
)

var (
	// ErrTrimmed reports a read of entries at or before the log's base.
	ErrTrimmed = errors.New("entries are no longer in the log")
	// ErrCorrupt reports that data which had been synced is damaged or missing.
	ErrCorrupt = errors.New("log is corrupt")

	errClosed = errors.New("log is closed")
)

// Options say where a log lives and how it is divided.
type Options struct {
	// FS holds the files. Nil means the operating system's.
	FS vfs.FS
	// Dir is a folder for this log alone.
	Dir string
	// SegmentBytes is the size at which a new segment begins: at most 1 GiB,
	// and 64 MiB if zero. It may change from one Open to the next.
	SegmentBytes int64
	// Expected says that the folder should hold a log. One that has to be created
	// is then marked as a replacement, for good.
	Expected bool
}

// Log is an open log, for one goroutine at a time.
//
// A call with bad arguments changes nothing. An I/O error or corruption is
// permanent: what the disk holds is unknown, so every later call returns it.
type Log struct {
	dir          directory
	segmentBytes int64
	replacement  bool
	contents     contents
	writer       *writer
	reader       reader
	err          error
}

// Open creates a log or recovers the one in opts.Dir. Everything that it
// recovers is durable when it returns.
func Open(opts Options) (*Log, error) {
	if opts.Dir == "" {
		return nil, errors.New("open log: no folder given")
	}
	if opts.SegmentBytes < 0 || opts.SegmentBytes > maxSegmentBytes {
		return nil, fmt.Errorf("open log: a segment size of %d bytes is outside 0 to %d", opts.SegmentBytes, maxSegmentBytes)
	}
	if opts.FS == nil {
		opts.FS = vfs.Default
	}
	l := &Log{
		dir:          directory{fs: opts.FS, path: opts.Dir},
		segmentBytes: cmp.Or(opts.SegmentBytes, defaultSegmentBytes),
	}
	if err := l.recover(opts.Expected); err != nil {
		return nil, fmt.Errorf("open log: %w", errors.Join(err, l.closeFiles()))
	}
	return l, nil
}

// Stored describes the log, including changes that are not yet synced.
func (l *Log) Stored() core.Stored {
	return core.Stored{
		Epochs:  l.contents.epochs,
		Base:    l.contents.base(),
		Ends:    append([]core.Zxid(nil), l.contents.ends...),
		Rosters: append([]core.Entry(nil), l.contents.rosters...),
	}
}

// IsReplacement reports whether the log was created in place of one that was lost.
func (l *Log) IsReplacement() bool { return l.replacement }

// Bytes is the size of all segments, including what is buffered and excluding
// space that is only reserved.
func (l *Log) Bytes() int64 { return l.contents.bytes }

// Append buffers a copy of the entries. Their counters must continue the log
// without a gap, and their epochs must not fall. Filling a segment syncs it.
func (l *Log) Append(entries []core.Entry) error {
	if l.err != nil {
		return l.err
	}
	last := l.contents.last()
	for _, e := range entries {
		if !follows(e.Zxid, last) {
			return fmt.Errorf("append to log: entry %v cannot follow %v", e.Zxid, last)
		}
		if len(e.Data) > MaxEntryBytes {
			return fmt.Errorf("append to log: entry %v has %d bytes, over the limit of %d", e.Zxid, len(e.Data), MaxEntryBytes)
		}
		last = e.Zxid
	}
	for _, e := range entries {
		if err := l.add(entryRecord(e)); err != nil {
			return l.fail(err)
		}
	}
	return nil
}

// Truncate drops the entries that follow after, which is the base or an entry
// in the log. Like an append, it is durable after the next Sync.
func (l *Log) Truncate(after core.Zxid) error {
	if l.err != nil || after == l.contents.last() {
		return l.err
	}
	if !l.contents.reaches(after) {
		return fmt.Errorf("truncate log: %v is neither its base nor one of its entries", after)
	}
	return l.fail(l.add(zxidRecord(kindTruncate, after)))
}

// Reset drops all entries and makes the log start after base, which need not
// be related to them. It keeps the epochs, is atomic, and is durable on return.
func (l *Log) Reset(base core.Zxid) error {
	if l.err != nil {
		return l.err
	}
	// This record is the whole change. The rest only frees space.
	if err := l.commit(zxidRecord(kindReset, base)); err != nil {
		return l.fail(err)
	}
	if err := l.roll(); err != nil {
		return l.fail(err)
	}
	return l.fail(l.removeOldest(len(l.contents.segments) - 1))
}

// SaveEpochs makes the epochs durable, along with every change before them.
// One sync is enough, as recovery cannot reach a record past a lost one.
func (l *Log) SaveEpochs(epochs core.Epochs) error {
	if l.err != nil {
		return l.err
	}
	return l.fail(l.commit(epochsRecord(epochs)))
}

// Flush hands everything buffered to the operating system in one write.
func (l *Log) Flush() error {
	if l.err != nil {
		return l.err
	}
	return l.fail(l.writer.flush())
}

// Sync makes every change so far durable. It is free if they already are.
func (l *Log) Sync() error {
	if l.err != nil {
		return l.err
	}
	return l.fail(l.writer.sync())
}

// IsSynced reports whether Sync would have nothing to do.
func (l *Log) IsSynced() bool { return l.err != nil || !l.writer.needsSync }

// Seal flushes, and leaves a note of how far the log is synced. Any record
// carries such a note, so this matters only when the log falls idle: without
// it, damage to the last synced batch would pass for a torn tail. It is free
// when there is nothing new to note, and gives Sync no work.
func (l *Log) Seal() error {
	if l.err != nil {
		return l.err
	}
	if l.writer.needsSeal {
		l.put(record{kind: kindSeal})
	}
	return l.Flush()
}

// Trim removes the oldest segments whose entries all have counters of at most
// upTo, as long as keepBytes of log remain, and returns the base. The newest
// segment always stays. If anything goes, the log is synced first.
func (l *Log) Trim(upTo uint64, keepBytes int64) (base core.Zxid, err error) {
	if l.err != nil {
		return l.contents.base(), l.err
	}
	if n := l.contents.trimmable(upTo, keepBytes); n > 0 {
		err = l.fail(l.removeOldest(n))
	}
	return l.contents.base(), err
}

// Close syncs and seals the log. It releases the files even if the log has failed.
func (l *Log) Close() error {
	err := l.Sync()
	if err == nil {
		err = l.Seal()
	}
	err = errors.Join(err, l.closeFiles())
	if l.err == nil {
		l.err = cmp.Or(err, errClosed)
	}
	return err
}

// fail makes err permanent, unless it is nil.
func (l *Log) fail(err error) error {
	if err != nil {
		l.err = fmt.Errorf("log in %s has failed: %w", l.dir.path, err)
	}
	return l.err
}
