package wal

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// tail describes how a replayed segment ends.
type tail struct {
	number uint64
	// syncMark is the last record's. What follows it may be in the cache only.
	syncMark int64
	// end is where the intact records stop, and size where the file does.
	end, size int64
	// last is the last record without its data, or zero in an empty segment.
	last record
}

// recover rebuilds the contents and leaves the log ready to write. It changes
// nothing on disk until the whole log has been found sound.
func (l *Log) recover(expected bool) error {
	numbers, err := l.listOrCreate(expected)
	if err != nil {
		return err
	}
	if l.replacement, err = l.dir.hasReplacementMark(); err != nil {
		return err
	}
	tails, err := l.replay(numbers)
	if err != nil {
		return err
	}
	// Only the newest segment, and the link to it, can have missed their sync.
	for _, t := range tails[max(0, len(tails)-2):] {
		if err := l.settle(t); err != nil {
			return err
		}
	}
	for _, number := range numbers {
		if number < l.contents.oldest || number > l.contents.newest().number {
			if err := l.dir.remove(number); err != nil {
				return err
			}
		}
	}
	// After a crash in the middle of a rename, it could be a second name of a segment.
	if err := l.dir.removeDraft(); err != nil {
		return err
	}
	if err := l.dir.sync(); err != nil {
		return err
	}
	if err := l.writeTo(*l.contents.newest()); err != nil {
		return err
	}
	newest := tails[len(tails)-1]
	l.writer.needsSeal = newest.end > segmentHeaderBytes && newest.last.kind != kindSeal
	return nil
}

// listOrCreate returns the numbers of the segments on disk, at least one.
func (l *Log) listOrCreate(expected bool) ([]uint64, error) {
	if err := l.dir.fs.MkdirAll(l.dir.path, 0o700); err != nil {
		return nil, err
	}
	numbers, err := l.dir.list()
	if err != nil || len(numbers) > 0 {
		return numbers, err
	}
	if err := l.dir.syncAncestors(); err != nil {
		return nil, err
	}
	if expected {
		if err := l.dir.markAsReplacement(); err != nil {
			return nil, err
		}
	}
	const first = 1
	return []uint64{first}, l.dir.createSegment(first, segmentHeader{salt: newSalt(), oldest: first})
}

// replay follows the links from segment to segment, and returns each one's tail.
func (l *Log) replay(numbers []uint64) ([]tail, error) {
	// An interrupted trim may leave any of its segments behind, so start after
	// the last gap. The records then show whether a trim accounts for the gap.
	highest := numbers[len(numbers)-1]
	start := highest
	for _, number := range slices.Backward(numbers) {
		if number == start-1 {
			start = number
		}
	}

	var tails []tail
	var t tail
	for number := start; number == start || t.last.kind == kindLink; number++ {
		err := l.enter(number, t.last)
		if err != nil {
			return nil, err
		}
		if t, err = l.replaySegment(); err != nil {
			return nil, err
		}
		tails = append(tails, t)
	}
	if err := l.checkTorn(t, highest); err != nil {
		return nil, err
	}
	if l.contents.oldest < start {
		return nil, l.dir.missing(start - 1)
	}
	return tails, nil
}

// enter opens a segment for replay. If a link led to it, the two must match.
func (l *Log) enter(number uint64, via record) error {
	if err := l.reader.open(l.dir, number); err != nil {
		return err
	}
	header, err := readSegmentHeader(l.reader.file, l.reader.path)
	if err != nil {
		return err
	}
	if via.kind == kindLink && via.nextSalt() != header.salt {
		return corruptAt(l.reader.path, 0, "the segment belongs to another log")
	}
	l.contents.begin(number, header)
	return nil
}

// replaySegment applies the records of the segment just entered, up to its link
// or the first that is not intact.
func (l *Log) replaySegment() (tail, error) {
	rd := &l.reader
	size, err := l.dir.size(rd.number)
	if err != nil {
		return tail{}, err
	}
	rd.seek(rd.file, l.contents.newest().salt, segmentHeaderBytes, size)
	var last record
	for last.kind != kindLink {
		offset := rd.offset
		r, err := rd.next()
		if errors.Is(err, errNoRecord) {
			break
		}
		if err != nil {
			return tail{}, err
		}
		if err := l.checkRecord(r, offset); err != nil {
			return tail{}, err
		}
		l.contents.apply(r)
		last = record{kind: r.kind, a: r.a, b: r.b}
	}
	return tail{number: rd.number, syncMark: rd.syncMark, end: rd.offset, size: size, last: last}, nil
}

// checkRecord refuses an intact record that this release cannot have written.
func (l *Log) checkRecord(r record, offset int64) error {
	switch {
	case r.kind > kindRoster:
		return fmt.Errorf("%s has a record of unknown kind %d at offset %d: run the release that wrote it", l.reader.path, r.kind, offset)
	case r.kind.isEntry() && !follows(r.zxid(), l.contents.last()):
		return corruptAt(l.reader.path, offset, "entry out of sequence")
	case r.kind == kindTruncate && r.zxid().Counter >= l.contents.base().Counter && !l.contents.reaches(r.zxid()):
		return corruptAt(l.reader.path, offset, "truncation to an entry that is not in the log")
	case r.kind == kindTrim && r.oldestSegment() > l.reader.number:
		return corruptAt(l.reader.path, offset, "trim of a segment that was still in use")
	}
	return nil
}

// checkTorn returns ErrCorrupt if anything on disk proves that the log was
// synced past the place where replay stopped.
func (l *Log) checkTorn(t tail, highest uint64) error {
	damaged := corruptAt(l.reader.path, t.end, "a synced record is damaged")
	if highest > t.number+1 {
		return damaged
	}
	// An interrupted roll explains one more segment, with no records.
	if highest > t.number {
		if unused, err := l.isUnused(highest); !unused {
			return cmp.Or(err, damaged)
		}
	}
	l.reader.seek(l.reader.file, l.contents.newest().salt, t.end, t.size)
	found, err := l.reader.findSyncMarkPast(t.end)
	if found {
		return damaged
	}
	return err
}

// isUnused reports whether a segment is as createSegment left it.
func (l *Log) isUnused(number uint64) (_ bool, err error) {
	size, err := l.dir.size(number)
	if err != nil || size <= segmentHeaderBytes {
		return err == nil, err
	}
	var rd reader
	if err := rd.open(l.dir, number); err != nil {
		return false, err
	}
	defer func() { err = errors.Join(err, rd.close()) }()
	header, err := readSegmentHeader(rd.file, rd.path)
	if err != nil {
		return false, err
	}
	rd.seek(rd.file, header.salt, segmentHeaderBytes, size)
	first, err := rd.take(recordHeaderBytes)
	if err != nil && !errors.Is(err, errNoRecord) {
		return false, err
	}
	if !bytes.Equal(first, zeros[:recordHeaderBytes]) {
		return false, nil
	}
	rd.seek(rd.file, header.salt, segmentHeaderBytes, size)
	found, err := rd.findSyncMarkPast(0)
	return !found && err == nil, err
}

// settle makes a segment's intact records durable, and blanks what follows
// them: a torn tail may hold whole records that later appends could line up with.
//
// It writes the doubtful records again rather than just syncing. After a failed
// sync, the cache may hold them as clean pages that never reached the disk.
func (l *Log) settle(t tail) (err error) {
	file, err := l.dir.openForWrite(t.number)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, file.Close()) }()

	buf := make([]byte, fillBytes)
	for offset := t.syncMark; offset < t.size; offset += fillBytes {
		chunk := buf[:min(fillBytes, t.size-offset)]
		clear(chunk)
		if offset < t.end {
			if _, err := file.ReadAt(chunk[:min(fillBytes, t.end-offset)], offset); err != nil {
				return err
			}
		}
		if _, err := file.WriteAt(chunk, offset); err != nil {
			return err
		}
	}
	return file.SyncData()
}
