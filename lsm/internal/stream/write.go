package stream

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/cespare/xxhash/v2"
)

// Opener opens a file to be sent, and tells its size.
type Opener func(name string) (file io.ReadCloser, size int64, err error)

// Write sends the named files, and returns the number of bytes written.
func Write(w io.Writer, h Header, names []string, open Opener) (int64, error) {
	out := writer{w: w, digest: xxhash.New(), buf: make([]byte, chunkSize+checksumSize)}
	err := out.stream(h, names, open)
	return out.written, err
}

type writer struct {
	w       io.Writer
	digest  *xxhash.Digest
	buf     []byte
	written int64
}

func (w *writer) stream(h Header, names []string, open Opener) error {
	if err := w.fixed(preamble{Magic: [len(magic)]byte([]byte(magic)), Version: h.Version}); err != nil {
		return err
	}
	head := header{Epoch: h.Epoch, Counter: h.Counter, Files: uint32(len(names))}
	copy(head.Partitioner[:], h.Partitioner)
	if err := w.fixed(head); err != nil {
		return err
	}
	for _, name := range names {
		file, size, err := open(name)
		if err != nil {
			return err
		}
		if err := errors.Join(w.file(name, file, size), file.Close()); err != nil {
			return fmt.Errorf("send %s: %w", name, err)
		}
	}
	return nil
}

func (w *writer) file(name string, file io.Reader, size int64) error {
	l := label{Size: uint64(size)}
	copy(l.Name[:], name)
	if err := w.fixed(l); err != nil {
		return err
	}
	for ; size > 0; size -= chunkSize {
		chunk := w.buf[:min(size, chunkSize)]
		if _, err := io.ReadFull(file, chunk); err != nil {
			return err
		}
		if err := w.part(chunk); err != nil {
			return err
		}
	}
	return nil
}

func (w *writer) fixed(v any) error {
	part, err := binary.Append(w.buf[:0], binary.BigEndian, v)
	if err != nil {
		return err
	}
	return w.part(part)
}

func (w *writer) part(part []byte) error {
	_, _ = w.digest.Write(part) // never fails
	n, err := w.w.Write(binary.BigEndian.AppendUint64(part, w.digest.Sum64()))
	w.written += int64(n)
	return err
}
