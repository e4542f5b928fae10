package wal

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"

	"github.com/cespare/xxhash/v2"

	"github.com/acazoo/acazoo/zab/internal/core"
)

const (
	magic         = "ACaZooLg"
	formatVersion = 1

	// Every version of the format starts with the magic and the version.
	preambleBytes      = len(magic) + 4
	segmentHeaderBytes = 68
)

// segmentHeader holds all that replay needs in order to start at this segment,
// once the earlier ones are trimmed.
type segmentHeader struct {
	salt uint64
	// oldest is the number of the log's first segment when this one began.
	oldest uint64
	// prev is the zxid at which the log ended when this segment began.
	prev   core.Zxid
	epochs core.Epochs
}

// newSalt is unpredictable, so that nobody who supplies entries can forge a record.
func newSalt() uint64 {
	var b [8]byte
	_, _ = rand.Read(b[:]) // It never fails.
	return le.Uint64(b[:])
}

func (h segmentHeader) encode() []byte {
	b := le.AppendUint32([]byte(magic), formatVersion)
	for _, field := range []uint64{
		h.salt, h.oldest,
		uint64(h.prev.Epoch), h.prev.Counter,
		uint64(h.epochs.Accepted), uint64(h.epochs.Current),
	} {
		b = le.AppendUint64(b, field)
	}
	return le.AppendUint64(b, xxhash.Sum64(b))
}

func readSegmentHeader(file io.ReaderAt, path string) (segmentHeader, error) {
	b := make([]byte, segmentHeaderBytes)
	n, err := file.ReadAt(b, 0)
	if err != nil && !errors.Is(err, io.EOF) {
		return segmentHeader{}, err
	}
	if n < preambleBytes || !bytes.HasPrefix(b, []byte(magic)) {
		return segmentHeader{}, corruptAt(path, 0, "not a log segment")
	}
	if version := le.Uint32(b[len(magic):]); version != formatVersion {
		return segmentHeader{}, fmt.Errorf("%s has log format version %d, and this release reads only version %d: run the release that wrote it",
			path, version, formatVersion)
	}
	const atChecksum = segmentHeaderBytes - 8
	if n < len(b) || le.Uint64(b[atChecksum:]) != xxhash.Sum64(b[:atChecksum]) {
		return segmentHeader{}, corruptAt(path, 0, "damaged segment header")
	}
	field := func(i int) uint64 { return le.Uint64(b[preambleBytes+8*i:]) }
	return segmentHeader{
		salt:   field(0),
		oldest: field(1),
		prev:   core.Zxid{Epoch: core.Epoch(field(2)), Counter: field(3)},
		epochs: core.Epochs{Accepted: core.Epoch(field(4)), Current: core.Epoch(field(5))},
	}, nil
}
