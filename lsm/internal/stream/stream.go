// Package stream carries the files of a snapshot as one checksummed stream.
//
// A stream is a header, then for each file a label and its contents in chunks.
// Each of these parts is followed by the xxhash of all parts so far. The size
// of every part is fixed or follows from one already verified, so that damage
// cannot lead a reader past the end of the stream.
package stream

import (
	"bytes"
	"errors"
	"regexp"
)

const (
	magic = "ACZSNAP\n"

	chunkSize    = 256 << 10
	checksumSize = 8
)

// Header describes a snapshot.
type Header struct {
	// Version is the format version, of the stream and of the files in it.
	Version     uint32
	Partitioner string
	Epoch       uint64
	Counter     uint64
}

// ErrDamaged is the error for a stream that is not what a writer wrote.
var ErrDamaged = errors.New("damaged snapshot stream")

// The parts as they are sent, big-endian, with names padded by zeros. Every
// version starts with the preamble.
type (
	preamble struct {
		Magic   [len(magic)]byte
		Version uint32
	}
	header struct {
		Partitioner [32]byte
		Epoch       uint64
		Counter     uint64
		Files       uint32
	}
	label struct {
		Name [64]byte
		Size uint64
	}
)

// fileName matches the files of a checkpoint. No match leaves its folder.
var fileName = regexp.MustCompile(
	`^(\d+\.(sst|log)|(MANIFEST|OPTIONS)-\d+|marker\.(manifest\.\d+\.MANIFEST-|format-version\.\d+\.)\d+)$`)

func unpad(name []byte) string { return string(bytes.TrimRight(name, "\x00")) }
