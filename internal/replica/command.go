package replica

import (
	"encoding/binary"
	"fmt"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/ring"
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
	// kindRecord is a write that also sets a record, or with an empty value deletes
	// it. The key and the value come first, each after its length.
	kindRecord commandKind = 5
	// kindSweep is a kindRecord whose updates are the sweeper's.
	kindSweep commandKind = 6
	// kindMark is a place at which replicas are compared. It has no body.
	kindMark commandKind = 7
	// kindIntake has the JSON of a native.Step and its payload, each after its length.
	kindIntake commandKind = 8
	// kindPass is the cut-over of a move, in the log of either group, laid out like that.
	kindPass commandKind = 9
)

// A command is its kind, stamp, request id and place, and then its body. The
// header has a fixed size so that the body can be built before the stamp is known.
const (
	stampOffset = 1
	idOffset    = stampOffset + 8
	placeOffset = idOffset + len(native.RequestID{})
	headerBytes = placeOffset + 4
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
	if !c.wellFormed() {
		return nil, fmt.Errorf("unknown log entry starting %x: it may be from a later version", data[:min(len(data), 8)])
	}
	return c, nil
}

func (c command) wellFormed() bool {
	if len(c) < headerBytes {
		return false
	}
	switch c.kind() {
	case kindWrite, kindConfigure, kindRejected, kindMark:
		return true
	case kindCount:
		return len(c.body()) >= 8
	case kindRecord, kindSweep, kindIntake, kindPass:
		first, _, _ := c.fields()
		return len(first) > 0
	default:
		return false
	}
}

func newRecordCommand(kind commandKind, id native.RequestID, key, value []byte) command {
	c := newCommand(kind, id, 2*binary.MaxVarintLen32+len(key)+len(value))
	return update.AppendField(update.AppendField(c, key), value)
}

// record takes a body apart. The key is empty if the command has no record.
func (c command) record() (key, value, updates []byte) {
	if c.kind() != kindRecord && c.kind() != kindSweep {
		return nil, nil, nil
	}
	return c.fields()
}

func (c command) fields() (first, second, rest []byte) {
	first, rest = update.CutField(c.body())
	if second, rest = update.CutField(rest); second == nil {
		return nil, nil, nil
	}
	return first, second, rest
}

func (c command) kind() commandKind    { return commandKind(c[0]) }
func (c command) id() native.RequestID { return native.RequestID(c[idOffset:]) }
func (c command) body() []byte         { return c[headerBytes:] }
func (c command) stamp() table.Stamp   { return table.Stamp(binary.BigEndian.Uint64(c[stampOffset:])) }

func (c command) setStamp(stamp table.Stamp) {
	binary.BigEndian.PutUint64(c[stampOffset:], uint64(stamp))
}

// place is the start of the token of a client's first row, by which the record of its
// write follows that row to another group. A group's own commands have none.
type place uint32

func placeOf(token ring.Token) place {
	var start [4]byte
	copy(start[:], token)
	return max(place(binary.BigEndian.Uint32(start[:])), 1)
}

func (p place) mayLieIn(span ring.Range) bool {
	return p >= placeOf(span.Start) && (span.End == "" || p <= placeOf(span.End))
}

func (c command) place() place     { return place(binary.BigEndian.Uint32(c[placeOffset:])) }
func (c command) setPlace(p place) { binary.BigEndian.PutUint32(c[placeOffset:], uint32(p)) }

// standsAlone reports whether the command is applied in a batch of its own.
func (c command) standsAlone() bool {
	return len(c) > 0 && (c.kind() == kindConfigure || c.kind() == kindMark || c.kind() == kindIntake || c.kind() == kindPass)
}

func (c command) changesOnlyRows() bool {
	return c.kind() == kindWrite || c.kind() == kindCount || c.kind() == kindRejected
}

// updates returns what the command changes in the tables.
func (c command) updates() []byte {
	switch c.kind() {
	case kindWrite:
		return c.body()
	case kindCount:
		return c.body()[8:]
	default:
		_, _, updates := c.record()
		return updates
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
