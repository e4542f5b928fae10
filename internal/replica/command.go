package replica

import (
	"encoding/binary"
	"fmt"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// commandKind is the first byte of a log entry. A new layout takes a new kind.
type commandKind byte

const (
	// kindWrite has a body of lsm updates.
	kindWrite commandKind = 1
	// kindConfigure has the JSON of a whole config as its body.
	kindConfigure commandKind = 2
	// kindRejected records that a write's conditions did not hold. It has no body.
	kindRejected commandKind = 3
	// kindCount is a write whose updates follow the 8-byte result of its last Add.
	kindCount commandKind = 4
)

// A command is its kind, stamp and request id, and then its body. The header
// has a fixed size so that the body can be built before the stamp is known.
const (
	stampOffset = 1
	idOffset    = stampOffset + 8
	headerBytes = idOffset + len(native.RequestID{})
)

// command is the data of one log entry.
type command []byte

func newCommand(kind commandKind, id native.RequestID, bodyBytes int) command {
	c := make(command, headerBytes, headerBytes+bodyBytes)
	c[0] = byte(kind)
	copy(c[idOffset:], id[:])
	return c
}

func parseCommand(data []byte) (command, error) {
	c := command(data)
	if len(c) < headerBytes || c.kind() < kindWrite || c.kind() > kindCount || c.kind() == kindCount && len(c.body()) < 8 {
		return nil, fmt.Errorf("unknown log entry starting %x: it may be from a later version", data[:min(len(data), 8)])
	}
	return c, nil
}

func (c command) kind() commandKind    { return commandKind(c[0]) }
func (c command) id() native.RequestID { return native.RequestID(c[idOffset:]) }
func (c command) body() []byte         { return c[headerBytes:] }
func (c command) stamp() table.Stamp   { return table.Stamp(binary.BigEndian.Uint64(c[stampOffset:])) }

func (c command) setStamp(stamp table.Stamp) {
	binary.BigEndian.PutUint64(c[stampOffset:], uint64(stamp))
}

// updates returns what the command changes in the tables.
func (c command) updates() []byte {
	switch c.kind() {
	case kindWrite:
		return c.body()
	case kindCount:
		return c.body()[8:]
	default:
		return nil
	}
}

// outcome is what a command's sender is told, now and on every repeat.
type outcome struct {
	stamp table.Stamp
	count int64
	kind  commandKind
}

func (c command) outcome() outcome {
	o := outcome{stamp: c.stamp(), kind: c.kind()}
	if o.kind == kindCount {
		o.count = int64(binary.BigEndian.Uint64(c.body()))
	}
	return o
}
