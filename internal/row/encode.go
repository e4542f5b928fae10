package row

import (
	"bytes"
	"encoding/binary"

	"github.com/acazoo/acazoo/table"
)

// AppendStamp appends the stamp that turns a following delta into a row.
func AppendStamp(dst []byte, stamp table.Stamp) []byte {
	return binary.BigEndian.AppendUint64(dst, uint64(stamp))
}

// Append appends the encoded row.
func (r *Row) Append(dst []byte) []byte {
	var first table.Stamp
	switch {
	case r.Deleted:
		first = r.Deletion.Stamp
	case len(r.Ranges) > 0:
		first = r.Ranges[0].Stamp
	case len(r.Cells) > 0:
		first = r.Cells[0].Stamp
	}
	e := newEncoder(dst, first)
	e.row(r)
	return e.buf
}

// AppendSpilled appends the cell as the annex stores it, without its Key.
func (c *Cell) AppendSpilled(dst []byte) []byte {
	e := newEncoder(dst, c.Stamp)
	e.cell(c)
	return e.buf
}

// AppendSpilled appends the range as the annex stores it, without its End.
func (r *Range) AppendSpilled(dst []byte) []byte {
	e := newEncoder(dst, r.Stamp)
	e.begin(kindRangeTombstone, r.Clock)
	e.bytes(r.Start)
	return e.buf
}

type encoder struct {
	buf []byte
	// last is the latest stamp and timestamp written out. The next are written
	// as differences from them.
	last Clock
	// spellTimestamps writes a timestamp out even if it equals the stamp, for a
	// delta, whose stamp is yet to be chosen.
	spellTimestamps bool
}

func newEncoder(dst []byte, stamp table.Stamp) encoder {
	return encoder{buf: AppendStamp(dst, stamp), last: Clock{Stamp: stamp}}
}

func (e *encoder) row(r *Row) {
	if r.Spill.Exists {
		e.buf = append(e.buf, kindSpill|flagIf(r.Spill.HasRanges, flagHasRanges))
		e.buf = binary.AppendVarint(e.buf, r.Spill.MaxTimestamp)
	}
	if r.Deleted {
		e.begin(kindRowTombstone, r.Deletion)
	}
	for i := range r.Ranges {
		e.begin(kindRangeTombstone, r.Ranges[i].Clock)
		e.bytes(r.Ranges[i].Start)
		e.bytes(r.Ranges[i].End)
	}
	for i := range r.Cells {
		e.cell(&r.Cells[i])
		e.bytes(r.Cells[i].Key)
	}
}

// cell writes all of a cell's entry but the key, which comes last.
func (e *encoder) cell(c *Cell) {
	if c.Deleted {
		e.begin(kindColumnTombstone, c.Clock)
		return
	}
	flags := flagIf(c.TTL != 0, flagTTL) |
		flagIf(c.Split != 0, flagSuper) |
		flagIf(!bytes.Equal(c.Name, c.Key[c.Split:]), flagName)
	e.begin(kindValue|flags, c.Clock)
	if flags&flagTTL != 0 {
		e.buf = binary.AppendUvarint(e.buf, uint64(c.TTL))
	}
	if flags&flagSuper != 0 {
		e.buf = binary.AppendUvarint(e.buf, uint64(c.Split))
		e.bytes(c.Super)
	}
	if flags&flagName != 0 {
		e.bytes(c.Name)
	}
	e.bytes(c.Value)
}

// begin writes an entry's tag and clock. Differences wrap around, so any two
// values have one.
func (e *encoder) begin(tag byte, c Clock) {
	tag |= flagIf(c.Stamp != e.last.Stamp, flagStamp) |
		flagIf(e.spellTimestamps || c.Timestamp != int64(c.Stamp), flagTimestamp)
	e.buf = append(e.buf, tag)
	if tag&flagStamp != 0 {
		e.buf = binary.AppendVarint(e.buf, int64(c.Stamp-e.last.Stamp))
		e.last.Stamp = c.Stamp
	}
	if tag&flagTimestamp != 0 {
		e.buf = binary.AppendVarint(e.buf, c.Timestamp-e.last.Timestamp)
		e.last.Timestamp = c.Timestamp
	}
}

func (e *encoder) bytes(b []byte) {
	e.buf = append(binary.AppendUvarint(e.buf, uint64(len(b))), b...)
}

func flagIf(set bool, flag byte) byte {
	if set {
		return flag
	}
	return 0
}
