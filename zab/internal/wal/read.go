package wal

import (
	"errors"
	"fmt"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/zab/internal/core"
)

// Read returns the entries with counters from from to to, inclusive. It stops
// early at the end of the log, or after the entry that takes their data past
// maxBytes, so it returns at least one. The memory is the caller's.
//
// It returns ErrTrimmed if from is not after the base.
func (l *Log) Read(from, to uint64, maxBytes int) ([]core.Entry, error) {
	if l.err != nil {
		return nil, l.err
	}
	base, last := l.contents.base(), l.contents.last()
	if from <= base.Counter {
		return nil, fmt.Errorf("read from %d in a log that starts after %v: %w", from, base, ErrTrimmed)
	}
	if from > min(to, last.Counter) {
		return nil, fmt.Errorf("read %d to %d in a log that ends at %v: no such entries", from, to, last)
	}
	entries, err := l.read(from, min(to, last.Counter), maxBytes)
	return entries, l.fail(err)
}

func (l *Log) read(from, to uint64, maxBytes int) ([]core.Entry, error) {
	var entries []core.Entry
	for i := l.contents.spansUpTo(from) - 1; ; i++ {
		sp := l.contents.spans[i]
		if err := l.seek(sp); err != nil {
			return nil, err
		}
		for counter := sp.first; counter <= l.contents.lastInSpan(i); counter++ {
			r, err := l.reader.nextEntry(counter)
			if err != nil {
				return nil, err
			}
			if counter < from {
				continue
			}
			entries = append(entries, r.entry())
			maxBytes -= len(r.data)
			if counter == to || maxBytes < 0 {
				return entries, nil
			}
		}
	}
}

// seek moves the reader to sp, which it flushes if part of it is still buffered.
func (l *Log) seek(sp span) error {
	if sp.segment == l.contents.newest().number && int64(sp.end) > l.writer.written {
		if err := l.writer.flush(); err != nil {
			return err
		}
	}
	if err := l.reader.open(l.dir, sp.segment); err != nil {
		return err
	}
	l.reader.seek(l.reader.file, l.contents.segment(sp.segment).salt, int64(sp.start), int64(sp.end))
	return nil
}

// reader keeps the segment that was read last open, so a log needs two file
// descriptors however long it is.
type reader struct {
	scanner
	file   vfs.File
	number uint64
	path   string
}

func (rd *reader) open(dir directory, number uint64) error {
	if rd.file != nil && rd.number == number {
		return nil
	}
	if err := rd.close(); err != nil {
		return err
	}
	file, err := dir.openForRead(number)
	if err != nil {
		return err
	}
	rd.file, rd.number, rd.path = file, number, dir.segmentPath(number)
	return nil
}

// nextEntry skips to the next entry, which must have the given counter.
func (rd *reader) nextEntry(counter uint64) (record, error) {
	for {
		offset := rd.offset
		r, err := rd.next()
		switch {
		case errors.Is(err, errNoRecord):
			return record{}, corruptAt(rd.path, offset, "damaged record")
		case err != nil:
			return record{}, err
		case !r.kind.isEntry():
			continue
		case r.zxid().Counter != counter:
			return record{}, corruptAt(rd.path, offset, "entry out of sequence")
		}
		return r, nil
	}
}

func (rd *reader) close() error {
	if rd.file == nil {
		return nil
	}
	file := rd.file
	rd.file = nil
	return file.Close()
}
