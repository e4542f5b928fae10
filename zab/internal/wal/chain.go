package wal

import (
	"errors"
	"slices"
)

// put buffers r in the newest segment, however full that is.
func (l *Log) put(r record) {
	l.writer.put(r)
	l.contents.apply(r)
}

// add buffers r, in a new segment if need be.
func (l *Log) add(r record) error {
	if err := l.makeRoom(r); err != nil {
		return err
	}
	l.put(r)
	return nil
}

// commit makes r durable, and only then lets it show in memory.
func (l *Log) commit(r record) error {
	if err := l.makeRoom(r); err != nil {
		return err
	}
	l.writer.put(r)
	if err := l.writer.sync(); err != nil {
		return err
	}
	l.contents.apply(r)
	return nil
}

// makeRoom begins a segment unless r fits. An empty segment takes a record of any size.
func (l *Log) makeRoom(r record) error {
	used := l.contents.newest().bytes
	if used == segmentHeaderBytes || used+r.size() <= l.segmentBytes {
		return nil
	}
	return l.roll()
}

// roll begins a segment. The link from its predecessor is written once the new
// file is durable, and is durable before the file gets a record. So a link
// without its file, or records without their link, can only mean damage.
func (l *Log) roll() error {
	if err := l.writer.sync(); err != nil {
		return err
	}
	number, header := l.contents.newest().number+1, l.contents.nextHeader()
	if err := l.dir.createSegment(number, header); err != nil {
		return err
	}
	l.put(linkRecord(header.salt))
	if err := l.writer.sync(); err != nil {
		return err
	}
	l.contents.begin(number, header)
	return l.writeTo(*l.contents.newest())
}

// writeTo moves the writer to the end of seg, all of which counts as synced.
func (l *Log) writeTo(seg segment) error {
	if err := l.closeFiles(); err != nil {
		return err
	}
	size, err := l.dir.size(seg.number)
	if err != nil {
		return err
	}
	file, err := l.dir.openForWrite(seg.number)
	if err != nil {
		return err
	}
	l.writer = newWriter(file, size, seg, l.segmentBytes)
	return nil
}

// removeOldest deletes n segments. The record goes first, so that recovery can
// tell a trimmed segment from a lost one.
func (l *Log) removeOldest(n int) error {
	doomed := slices.Clone(l.contents.segments[:n])
	if err := l.commit(trimRecord(l.contents.segments[n].number)); err != nil {
		return err
	}
	// An open file would hold on to its space.
	if err := l.reader.close(); err != nil {
		return err
	}
	for _, seg := range doomed {
		discard := l.dir.recycle
		if seg.bytes > 2*l.segmentBytes { // for one huge record
			discard = l.dir.remove
		}
		if err := discard(seg.number); err != nil {
			return err
		}
	}
	return l.dir.sync()
}

func (l *Log) closeFiles() error {
	err := l.reader.close()
	if l.writer != nil {
		err = errors.Join(err, l.writer.file.Close())
		l.writer = nil
	}
	return err
}
