package wal

import (
	"encoding/binary"

	"github.com/cespare/xxhash/v2"

	"github.com/acazoo/acazoo/zab/internal/core"
)

// kind says what a record means. Zero is no kind, so blank space is never a record.
type kind uint8

const (
	kindEntry    kind = 1
	kindTruncate kind = 2
	kindReset    kind = 3
	kindEpochs   kind = 4
	kindTrim     kind = 5
	kindLink     kind = 6
	kindSeal     kind = 7
	kindRoster   kind = 8
)

func (k kind) isEntry() bool { return k == kindEntry || k == kindRoster }

// Where each field of a record's header starts. Its own checksum comes first.
const (
	atDataSum         = 8
	atDataBytes       = 16
	atSyncMark        = 20
	atKind            = 24
	atOperandA        = 25
	atOperandB        = 33
	recordHeaderBytes = 41
)

var le = binary.LittleEndian

// record is one change to the log. Its kind gives the operands their meaning.
type record struct {
	kind kind
	a, b uint64
	data []byte
}

func zxidRecord(k kind, z core.Zxid) record {
	return record{kind: k, a: uint64(z.Epoch), b: z.Counter}
}

func entryRecord(e core.Entry) record {
	r := zxidRecord(kindEntry, e.Zxid)
	if r.data = e.Data; e.IsRoster {
		r.kind = kindRoster
	}
	return r
}

// entry returns one with a copy of the data.
func (r record) entry() core.Entry {
	return core.Entry{Zxid: r.zxid(), Data: append([]byte(nil), r.data...), IsRoster: r.kind == kindRoster}
}

func epochsRecord(e core.Epochs) record {
	return record{kind: kindEpochs, a: uint64(e.Accepted), b: uint64(e.Current)}
}

func trimRecord(oldest uint64) record   { return record{kind: kindTrim, a: oldest} }
func linkRecord(nextSalt uint64) record { return record{kind: kindLink, a: nextSalt} }

func (r record) zxid() core.Zxid { return core.Zxid{Epoch: core.Epoch(r.a), Counter: r.b} }

func (r record) epochs() core.Epochs {
	return core.Epochs{Accepted: core.Epoch(r.a), Current: core.Epoch(r.b)}
}

func (r record) oldestSegment() uint64 { return r.a }
func (r record) nextSalt() uint64      { return r.a }
func (r record) size() int64           { return recordHeaderBytes + int64(len(r.data)) }

// appendTo encodes r for one offset of one segment, whose first syncMark bytes
// are known to be durable.
func (r record) appendTo(buf []byte, salt uint64, offset, syncMark int64) []byte {
	var h recordHeader
	le.PutUint64(h[atDataSum:], xxhash.Sum64(r.data))
	le.PutUint32(h[atDataBytes:], uint32(len(r.data)))
	le.PutUint32(h[atSyncMark:], uint32(syncMark))
	h[atKind] = byte(r.kind)
	le.PutUint64(h[atOperandA:], r.a)
	le.PutUint64(h[atOperandB:], r.b)
	le.PutUint64(h[:], h.checksum(salt, offset))
	return append(append(buf, h[:]...), r.data...)
}

// recordHeader is checksummed apart from the data, so that recovery can trust
// a length before it allocates, and can search for headers in linear time.
type recordHeader [recordHeaderBytes]byte

func (h *recordHeader) dataBytes() int  { return int(le.Uint32(h[atDataBytes:])) }
func (h *recordHeader) syncMark() int64 { return int64(le.Uint32(h[atSyncMark:])) }

// checksum covers the salt and the offset too: bytes that are a record
// anywhere else, as an entry's data might be, are not one here.
func (h *recordHeader) checksum(salt uint64, offset int64) uint64 {
	var input [16 + recordHeaderBytes - atDataSum]byte
	le.PutUint64(input[0:], salt)
	le.PutUint64(input[8:], uint64(offset))
	copy(input[16:], h[atDataSum:])
	return xxhash.Sum64(input[:])
}

func (h *recordHeader) intact(salt uint64, offset int64) bool {
	return h[atKind] != 0 && h.syncMark() <= offset && le.Uint64(h[:]) == h.checksum(salt, offset)
}

// decode joins the header to its data, and reports whether they belong together.
func (h *recordHeader) decode(data []byte) (record, bool) {
	r := record{kind: kind(h[atKind]), a: le.Uint64(h[atOperandA:]), b: le.Uint64(h[atOperandB:]), data: data}
	return r, le.Uint64(h[atDataSum:]) == xxhash.Sum64(data)
}
