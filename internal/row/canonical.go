package row

import (
	"encoding/binary"
)

// Canonical passes emit all that stands in a row, tombstones included, piece by
// piece. The pieces are the same however the row was folded, spilled or
// compacted. It takes the annex's range tombstones.
func (v View) Canonical(spilled []Range, emit func(piece []byte)) error {
	var buf []byte
	piece := func(kind byte, clock Clock, ttl int32, fields ...[]byte) {
		buf = append(buf[:0], kind)
		for _, number := range [...]int64{clock.Timestamp, int64(clock.Stamp), int64(ttl)} {
			buf = binary.AppendVarint(buf, number)
		}
		for _, field := range fields {
			buf = append(binary.AppendUvarint(buf, uint64(len(field))), field...)
		}
		emit(buf)
	}
	if v.Head.Deleted {
		piece('R', v.Head.Deletion, 0)
	}
	for _, r := range Overlay(nil, spilled, v.Head.Ranges) {
		if !v.Head.deletes(r.Timestamp) {
			piece('S', r.Clock, 0, r.Start, r.End)
		}
	}
	return v.EachStanding(Span{}, func(c *Cell) bool {
		if c.Deleted {
			piece('T', c.Clock, 0, c.Key)
		} else {
			piece('V', c.Clock, c.TTL, c.Key, c.Super, c.Name, c.Value)
		}
		return true
	})
}
