package stream

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/cespare/xxhash/v2"
)

// Creator creates a file that is being received.
type Creator func(name string) (io.WriteCloser, error)

// Reader reads a stream, and no byte beyond it.
type Reader struct {
	Header Header

	r      io.Reader
	digest *xxhash.Digest
	buf    []byte
	files  uint32
}

// NewReader reads a stream's header. It refuses any other format version.
func NewReader(r io.Reader, version uint32) (*Reader, error) {
	in := &Reader{r: r, digest: xxhash.New(), buf: make([]byte, chunkSize+checksumSize)}
	var start preamble
	if err := in.fixed(&start); err != nil {
		return nil, err
	}
	if string(start.Magic[:]) != magic {
		return nil, fmt.Errorf("%w: it does not start as one", ErrDamaged)
	}
	if start.Version != version {
		return nil, fmt.Errorf("the snapshot has format version %d, but this release reads only version %d", start.Version, version)
	}
	var head header
	if err := in.fixed(&head); err != nil {
		return nil, err
	}
	in.Header = Header{Version: version, Partitioner: unpad(head.Partitioner[:]), Epoch: head.Epoch, Counter: head.Counter}
	in.files = head.Files
	return in, nil
}

// ReadFiles reads the rest of the stream. Only verified bytes reach the files.
func (r *Reader) ReadFiles(create Creator) error {
	seen := make(map[string]bool)
	for range r.files {
		var l label
		if err := r.fixed(&l); err != nil {
			return err
		}
		name := unpad(l.Name[:])
		if !fileName.MatchString(name) || seen[name] {
			return fmt.Errorf("%w: unexpected file %q", ErrDamaged, name)
		}
		seen[name] = true
		file, err := create(name)
		if err != nil {
			return err
		}
		if err := errors.Join(r.contents(file, l.Size), file.Close()); err != nil {
			return fmt.Errorf("receive %s: %w", name, err)
		}
	}
	return nil
}

func (r *Reader) contents(file io.Writer, size uint64) error {
	for size > 0 {
		chunk, err := r.part(int(min(size, chunkSize)))
		if err != nil {
			return err
		}
		if _, err := file.Write(chunk); err != nil {
			return err
		}
		size -= uint64(len(chunk))
	}
	return nil
}

func (r *Reader) fixed(v any) error {
	part, err := r.part(binary.Size(v))
	if err != nil {
		return err
	}
	_, err = binary.Decode(part, binary.BigEndian, v)
	return err
}

func (r *Reader) part(size int) ([]byte, error) {
	if _, err := io.ReadFull(r.r, r.buf[:size+checksumSize]); errors.Is(err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	} else if err != nil {
		return nil, err
	}
	_, _ = r.digest.Write(r.buf[:size]) // never fails
	if r.digest.Sum64() != binary.BigEndian.Uint64(r.buf[size:]) {
		return nil, fmt.Errorf("%w: wrong checksum", ErrDamaged)
	}
	return r.buf[:size], nil
}
