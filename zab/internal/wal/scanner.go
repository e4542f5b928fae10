package wal

import (
	"bufio"
	"errors"
	"io"
)

// errNoRecord means that no intact record starts at the scanner's offset. Only
// the caller can tell whether that is the end of the log or damage.
var errNoRecord = errors.New("no intact record")

// scanner streams the records in part of a segment.
type scanner struct {
	in   *bufio.Reader
	salt uint64
	// offset is where the next record starts.
	offset int64
	// syncMark is that of the last record returned.
	syncMark int64
}

func (s *scanner) seek(file io.ReaderAt, salt uint64, start, end int64) {
	if s.in == nil {
		s.in = bufio.NewReaderSize(nil, 2*spanBytes)
	}
	s.in.Reset(io.NewSectionReader(file, start, end-start))
	s.salt, s.offset, s.syncMark = salt, start, start
}

// next returns a record whose data is valid until the next call. After an
// error, the scanner must seek again.
func (s *scanner) next() (record, error) {
	b, err := s.take(recordHeaderBytes)
	if err != nil {
		return record{}, err
	}
	header := recordHeader(b)
	if !header.intact(s.salt, s.offset) || header.dataBytes() > MaxEntryBytes {
		return record{}, errNoRecord
	}
	data, err := s.take(header.dataBytes())
	if err != nil {
		return record{}, err
	}
	r, ok := header.decode(data)
	if !ok {
		return record{}, errNoRecord
	}
	s.offset += r.size()
	s.syncMark = header.syncMark()
	return r, nil
}

// take consumes n bytes, without a copy if they fit the buffer.
func (s *scanner) take(n int) (b []byte, err error) {
	if n > s.in.Size() {
		b = make([]byte, n)
		_, err = io.ReadFull(s.in, b)
	} else if b, err = s.in.Peek(n); err == nil {
		_, err = s.in.Discard(n)
	}
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, errNoRecord
	}
	return b, err
}

// findSyncMarkPast looks for a header that was written after the byte at offset
// had been synced. Damage hides where records start, so it tries every position.
func (s *scanner) findSyncMarkPast(offset int64) (bool, error) {
	for {
		window, readErr := s.in.Peek(s.in.Size())
		if readErr != nil && !errors.Is(readErr, io.EOF) {
			return false, readErr
		}
		tried := 0
		for ; tried+recordHeaderBytes <= len(window); tried++ {
			header := (*recordHeader)(window[tried:])
			if header.syncMark() > offset && header.intact(s.salt, s.offset+int64(tried)) {
				return true, nil
			}
		}
		if tried == 0 {
			return false, nil
		}
		if _, err := s.in.Discard(tried); err != nil {
			return false, err
		}
		s.offset += int64(tried)
	}
}
