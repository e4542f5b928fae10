package row

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/acazoo/acazoo/table"
)

// Decode sets r to an encoded row, and checks the invariants of Row.
func (r *Row) Decode(encoded []byte) error {
	d := newDecoder(encoded)
	d.row(r)
	return d.finish()
}

// DecodeDelta sets r to what a delta says when committed at stamp.
func (r *Row) DecodeDelta(delta []byte, stamp table.Stamp) error {
	d := decoder{rest: delta, last: Clock{Stamp: stamp}}
	d.row(r)
	d.require(!r.Spill.Exists)
	return d.finish()
}

// DecodeImage is Decode for a whole row, which has no annex.
func (r *Row) DecodeImage(encoded []byte) error {
	d := newDecoder(encoded)
	d.row(r)
	d.require(!r.Spill.Exists)
	return d.finish()
}

// DecodeSpilled sets c to the cell that the annex stores under key.
func (c *Cell) DecodeSpilled(key, encoded []byte) error {
	d := newDecoder(encoded)
	tag := d.tag()
	d.cell(c, tag)
	d.setKey(c, tag, key)
	return d.finish()
}

// DecodeSpilled sets r to the range that the annex stores under end.
func (r *Range) DecodeSpilled(end, encoded []byte) error {
	d := newDecoder(encoded)
	tag := d.tag()
	d.require(tag&^clockFlags == kindRangeTombstone)
	r.Clock = d.clock(tag)
	r.Span = Span{Start: d.bytes(), End: end}
	d.require(!r.Empty())
	return d.finish()
}

// decoder reads zeros once it has failed, so callers check only at the end.
type decoder struct {
	rest   []byte
	last   Clock // as in encoder
	failed bool
}

func newDecoder(encoded []byte) decoder {
	if len(encoded) < StampSize {
		return decoder{failed: true}
	}
	return decoder{rest: encoded[StampSize:], last: Clock{Stamp: table.Stamp(binary.BigEndian.Uint64(encoded))}}
}

func (d *decoder) require(ok bool) {
	if !ok {
		d.failed, d.rest = true, nil
	}
}

func (d *decoder) finish() error {
	if d.failed || len(d.rest) > 0 {
		return ErrMalformed
	}
	return nil
}

func (d *decoder) row(r *Row) {
	r.Reset()
	if d.nextIs(kindSpill, flagHasRanges) {
		tag := d.tag()
		r.Spill = Spill{Exists: true, HasRanges: tag&flagHasRanges != 0, MaxTimestamp: d.varint()}
	}
	if d.nextIs(kindRowTombstone, clockFlags) {
		r.deleteAt(d.clock(d.tag()))
	}
	for d.nextIs(kindRangeTombstone, clockFlags) {
		t := Range{Clock: d.clock(d.tag()), Span: Span{Start: d.bytes(), End: d.bytes()}}
		d.require(!t.Empty() && (len(r.Ranges) == 0 || !r.Ranges[len(r.Ranges)-1].endsAfter(t.Start)))
		r.Ranges = append(r.Ranges, t)
	}
	for n := 0; len(d.rest) > 0; n++ {
		r.Cells = append(r.Cells, Cell{})
		c, tag := &r.Cells[n], d.tag()
		d.cell(c, tag)
		d.setKey(c, tag, d.bytes())
		if n > 0 {
			previous := &r.Cells[n-1]
			order := bytes.Compare(previous.Key, c.Key)
			d.require(order < 0 || order == 0 && previous.Timestamp == c.Timestamp)
		}
	}
}

func (d *decoder) cell(c *Cell, tag byte) {
	*c = Cell{Clock: d.clock(tag), Deleted: tag&^clockFlags == kindColumnTombstone}
	if c.Deleted {
		return
	}
	d.require(tag&kindMask == kindValue)
	if tag&flagTTL != 0 {
		c.TTL = d.positive()
	}
	if tag&flagSuper != 0 {
		c.Split, c.Super = d.positive(), d.bytes()
	}
	if tag&flagName != 0 {
		c.Name = d.bytes()
	}
	c.Value = d.bytes()
}

func (d *decoder) setKey(c *Cell, tag byte, key []byte) {
	d.require(int(c.Split) <= len(key))
	c.Key = key
	if !d.failed && tag&flagName == 0 {
		c.Name = key[c.Split:]
	}
}

func (d *decoder) clock(tag byte) Clock {
	if tag&flagStamp != 0 {
		d.last.Stamp += table.Stamp(d.varint())
	}
	if tag&flagTimestamp == 0 {
		return Clock{Timestamp: int64(d.last.Stamp), Stamp: d.last.Stamp}
	}
	d.last.Timestamp += d.varint()
	return d.last
}

// nextIs reports whether an entry of this kind follows, with no other flags.
func (d *decoder) nextIs(kind, flags byte) bool {
	return len(d.rest) > 0 && d.rest[0]&^flags == kind
}

func (d *decoder) tag() byte {
	if d.require(len(d.rest) > 0); d.failed {
		return 0
	}
	tag := d.rest[0]
	d.rest = d.rest[1:]
	return tag
}

func (d *decoder) bytes() []byte {
	n := d.uvarint()
	if d.require(n <= uint64(len(d.rest))); d.failed {
		return nil
	}
	b := d.rest[:n:n]
	d.rest = d.rest[n:]
	return b
}

func (d *decoder) positive() int32 {
	n := d.uvarint()
	d.require(0 < n && n <= math.MaxInt32)
	return int32(n)
}

func (d *decoder) uvarint() uint64 {
	v, n := binary.Uvarint(d.rest)
	d.skipVarint(n)
	return v
}

func (d *decoder) varint() int64 {
	v, n := binary.Varint(d.rest)
	d.skipVarint(n)
	return v
}

func (d *decoder) skipVarint(size int) {
	if d.require(size > 0); !d.failed {
		d.rest = d.rest[size:]
	}
}
