package zab

import (
	"bufio"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"io"
	"net"
)

func frameBuffered(r *bufio.Reader) bool {
	buffered, _ := r.Peek(r.Buffered())
	return len(buffered) >= frameHeaderBytes && int(binary.BigEndian.Uint32(buffered)) <= len(buffered)-frameHeaderBytes
}

// readFrame calls progress after each part of a large frame.
func readFrame(r io.Reader, limit uint32, progress func()) ([]byte, error) {
	var header [frameHeaderBytes]byte
	if _, err := io.ReadFull(r, header[:]); err != nil {
		return nil, err
	}
	size := binary.BigEndian.Uint32(header[:])
	if size > limit {
		return nil, fmt.Errorf("a frame of %d bytes is over the limit of %d", size, limit)
	}
	// Beyond the size of a usual batch, memory follows the bytes that have arrived.
	frame := make([]byte, 0, min(size, 2*batchBytes))
	for len(frame) < int(size) {
		if len(frame) == cap(frame) {
			frame = append(make([]byte, 0, min(int(size), 8*len(frame))), frame...)
		}
		part := frame[len(frame):min(cap(frame), len(frame)+socketBufferSize)]
		if _, err := io.ReadFull(r, part); err != nil {
			return nil, err
		}
		if frame = frame[:len(frame)+len(part)]; len(frame) < int(size) {
			progress()
		}
	}
	return frame, nil
}

func sendJSON(conn net.Conn, value any) error {
	body, err := json.Marshal(value)
	if err == nil {
		_, err = conn.Write(append(binary.BigEndian.AppendUint32(nil, uint32(len(body))), body...))
	}
	return err
}

func receiveJSON(conn net.Conn, value any) error {
	body, err := readFrame(conn, maxHandshakeBytes, func() {})
	if err != nil {
		return err
	}
	return json.Unmarshal(body, value)
}
