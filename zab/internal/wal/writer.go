package wal

import (
	"errors"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/internal/scratch"
)

const (
	// reserveBytes is the step in which a segment is preallocated, so that many
	// quiet logs do not each claim a whole segment of disk.
	reserveBytes = 4 << 20

	// Syncing a file that has grown must write its metadata as well, even within
	// preallocated space. So a small write that grows the file brings fillBytes
	// of zeros along, and the next ones only overwrite. For larger writes, the
	// zeros would cost more bandwidth than they save in latency.
	smallWriteBytes = 8 << 10
	fillBytes       = 64 << 10

	// keptBufferBytes limits the memory that a burst leaves behind.
	keptBufferBytes = 2 << 20
)

var zeros [fillBytes]byte

// writer adds records to the newest segment.
type writer struct {
	file vfs.File
	salt uint64
	// limit is where reserving and filling stop. Records may pass it.
	limit int64
	// buf holds the records that belong at offset written.
	buf []byte

	// Offsets in the file, with synced <= written <= filled.
	synced, written, filled, reserved int64

	// needsSync says that a record other than a seal is not yet durable.
	needsSync bool
	// needsSeal says that no record carries the current value of synced.
	needsSeal bool
}

func newWriter(file vfs.File, size int64, seg segment, limit int64) *writer {
	end := seg.bytes
	return &writer{file: file, salt: seg.salt, limit: limit, synced: end, written: end, filled: size, reserved: size}
}

func (w *writer) put(r record) {
	w.buf = r.appendTo(scratch.Grow(w.buf, int(r.size())), w.salt, w.written+int64(len(w.buf)), w.synced)
	w.needsSync = w.needsSync || r.kind != kindSeal
	w.needsSeal = false
}

func (w *writer) flush() error {
	if len(w.buf) == 0 {
		return nil
	}
	end := w.written + int64(len(w.buf))
	if end > w.filled && end < w.limit && len(w.buf) <= smallWriteBytes {
		w.buf = append(w.buf, zeros[:min(fillBytes, w.limit-end)]...)
	}
	w.filled = max(w.filled, w.written+int64(len(w.buf)))
	if err := w.reserve(); err != nil {
		return err
	}
	if _, err := w.file.WriteAt(w.buf, w.written); err != nil {
		return err
	}
	w.written = end
	w.buf = scratch.Reset(w.buf, keptBufferBytes)
	return nil
}

// reserve preallocates past filled, on file systems that can.
func (w *writer) reserve() error {
	if min(w.filled, w.limit) <= w.reserved {
		return nil
	}
	from := w.reserved
	w.reserved = min(w.filled+reserveBytes, w.limit)
	err := w.file.Preallocate(from, w.reserved-from)
	// A signal can interrupt the call, and the Go runtime sends itself many.
	// Writes succeed without the reservation.
	if errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINTR) {
		return nil
	}
	return err
}

func (w *writer) sync() error {
	if !w.needsSync {
		return nil
	}
	if err := w.flush(); err != nil {
		return err
	}
	if err := w.file.SyncData(); err != nil {
		return err
	}
	w.synced, w.needsSync, w.needsSeal = w.written, false, true
	return nil
}
