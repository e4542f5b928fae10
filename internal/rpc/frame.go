// Package rpc carries Thrift calls over TCP, in frames and in the strict binary
// protocol. It runs generated processors and clients, but replaces the Thrift
// library's server, transports and protocol, which copy every value, serve one
// request at a time and put few bounds on a peer.
//
// Decoded byte slices point into the frame that brought them. Frames are never
// reused, so such a slice may be kept, though it keeps its whole frame alive.
//
// Every call has a reply: oneway methods are not supported.
package rpc

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"
	"time"
)

// DefaultMaxFrameBytes is the frame limit where none is given. It equals
// Cassandra's.
const DefaultMaxFrameBytes = 15 << 20

const (
	// lengthBytes is the size of the big-endian length that opens a frame.
	lengthBytes = 4

	// readBufferBytes is all the memory that an idle connection needs for reading.
	readBufferBytes = 16 << 10
	// bufferedFrameBytes is the size of the largest frame that fits in there.
	bufferedFrameBytes = readBufferBytes - lengthBytes

	// stallTimeout is how long a peer may take to finish a frame that it has
	// begun, or to accept one. Between frames it may stay silent for ever.
	stallTimeout = 30 * time.Second
)

// ErrTooLarge means that a message exceeds the frame limit.
var ErrTooLarge = errors.New("message too large")

func tooLarge(size int64, limit int) error {
	return fmt.Errorf("%w: %d bytes, and the limit is %d", ErrTooLarge, size, limit)
}

// socket reads and writes the frames of one connection. One goroutine may read
// while others write.
type socket struct {
	net.Conn
	writing sync.Mutex
	// writeErr is permanent, as part of a frame may have gone.
	writeErr      error
	in            *bufio.Reader
	maxFrameBytes int
	stallTimeout  time.Duration
	// admit, if set, is asked before a frame takes more memory than the buffer's.
	admit func(size int) error
}

func newSocket(conn net.Conn, maxFrameBytes int, stallTimeout time.Duration) *socket {
	return &socket{Conn: conn, in: bufio.NewReaderSize(conn, readBufferBytes), maxFrameBytes: maxFrameBytes, stallTimeout: stallTimeout}
}

// readFrame returns the next frame without its length, in memory of its own.
// It returns io.EOF only if the peer hung up between frames.
func (s *socket) readFrame() ([]byte, error) {
	if _, err := s.in.Peek(1); err != nil {
		return nil, err
	}
	if frame, ok := s.takeBufferedFrame(); ok {
		return frame, nil
	}
	if err := s.SetReadDeadline(time.Now().Add(s.stallTimeout)); err != nil {
		return nil, err
	}
	frame, err := s.awaitFrame()
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return nil, fmt.Errorf("reading a frame: %w", err)
	}
	return frame, s.SetReadDeadline(time.Time{})
}

// takeBufferedFrame serves the usual case, a valid frame that has arrived
// whole, without the cost of a deadline.
func (s *socket) takeBufferedFrame() ([]byte, bool) {
	buffered, _ := s.in.Peek(s.in.Buffered())
	if len(buffered) < lengthBytes {
		return nil, false
	}
	size, body := int64(binary.BigEndian.Uint32(buffered)), buffered[lengthBytes:]
	if size > int64(min(len(body), s.maxFrameBytes)) {
		return nil, false
	}
	frame := bytes.Clone(body[:size])
	_, _ = s.in.Discard(lengthBytes + len(frame))
	return frame, true
}

// awaitFrame grows the frame as its bytes arrive, so that a declared length
// alone costs next to nothing.
func (s *socket) awaitFrame() ([]byte, error) {
	length, err := s.in.Peek(lengthBytes)
	if err != nil {
		return nil, err
	}
	declared := int64(binary.BigEndian.Uint32(length))
	if declared > int64(s.maxFrameBytes) {
		return nil, tooLarge(declared, s.maxFrameBytes)
	}
	if _, err := s.in.Peek(lengthBytes + min(int(declared), bufferedFrameBytes)); err != nil {
		return nil, err
	}
	if declared > bufferedFrameBytes && s.admit != nil {
		// The time spent waiting is not the peer's fault.
		if err := cmp.Or(s.admit(int(declared)), s.SetReadDeadline(time.Now().Add(s.stallTimeout))); err != nil {
			return nil, err
		}
	}
	_, _ = s.in.Discard(lengthBytes)

	var frame []byte
	first := 2 * readBufferBytes
	if s.admit == nil { // a client has asked for what it reads
		first = mediumRequestBytes
	}
	for size := int(declared); len(frame) < size; {
		grown := make([]byte, min(size, max(4*len(frame), first)))
		received := copy(grown, frame)
		if _, err := io.ReadFull(s.in, grown[received:]); err != nil {
			return nil, err
		}
		frame = grown
	}
	return frame, nil
}

// peekHeader returns the size and the header of a frame that readFrame has found
// too large, and so left unread. The header lasts until the next read.
func (s *socket) peekHeader() (size int64, h header, err error) {
	const versionBytes = 4
	for wanted := lengthBytes + versionBytes; ; wanted = s.in.Buffered() + 1 {
		if _, err := s.in.Peek(wanted); err != nil {
			return 0, header{}, err
		}
		buffered, _ := s.in.Peek(s.in.Buffered())
		if h, _, err = splitHeader(buffered[lengthBytes:]); !errors.Is(err, errTruncated) {
			return int64(binary.BigEndian.Uint32(buffered)), h, err
		}
	}
}

// skipFrame discards that frame, within the deadline that readFrame set for it.
func (s *socket) skipFrame(size int64) error {
	if _, err := io.CopyN(io.Discard, s.in, lengthBytes+size); err != nil {
		return err
	}
	return s.SetReadDeadline(time.Time{})
}

// writeFrames sends whole frames, lengths included.
func (s *socket) writeFrames(frames []byte) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	if s.writeErr = cmp.Or(s.writeErr, s.SetWriteDeadline(time.Now().Add(s.stallTimeout))); s.writeErr == nil {
		_, s.writeErr = s.Write(frames)
	}
	return s.writeErr
}
