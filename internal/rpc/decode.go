package rpc

import (
	"context"
	"encoding/binary"
	"errors"
	"math"

	"github.com/apache/thrift/lib/go/thrift"
)

var (
	errNotStrictBinary = errors.New("the frame is not in Thrift's strict binary protocol")
	errTruncated       = errors.New("the message runs past the end of its frame")
	errTooManyElements = errors.New("the message has too many list, set and map elements")
)

// decoder is the reading half of the binary protocol, over one frame.
type decoder struct {
	in []byte
	// elementsLeft is how many more container elements the message may declare.
	// Generated code allocates for them before it has read any.
	elementsLeft int
}

// header opens every message.
type header struct {
	method   []byte
	kind     thrift.TMessageType
	sequence int32
}

// splitHeader returns the header of a frame, and what follows it.
func splitHeader(frame []byte) (header, []byte, error) {
	d := decoder{in: frame}
	version, err := d.uint32()
	if err != nil || version&thrift.VERSION_MASK != thrift.VERSION_1 {
		return header{}, nil, errNotStrictBinary
	}
	method, err := d.bytes()
	if err != nil {
		return header{}, nil, err
	}
	sequence, err := d.uint32()
	return header{method, thrift.TMessageType(version & 0xff), int32(sequence)}, d.in, err
}

// take consumes n bytes. The result has no spare capacity, so appending to it
// cannot overwrite its neighbours in the frame.
func (d *decoder) take(n uint32) ([]byte, error) {
	if uint64(n) > uint64(len(d.in)) {
		return nil, errTruncated
	}
	taken := d.in[:n:n]
	d.in = d.in[n:]
	return taken, nil
}

func (d *decoder) uint8() (uint8, error) {
	b, err := d.take(1)
	if err != nil {
		return 0, err
	}
	return b[0], nil
}

func (d *decoder) uint32() (uint32, error) {
	b, err := d.take(4)
	if err != nil {
		return 0, err
	}
	return binary.BigEndian.Uint32(b), nil
}

func (d *decoder) bytes() ([]byte, error) {
	size, err := d.uint32()
	if err != nil {
		return nil, err
	}
	return d.take(size)
}

// count reads the size of a container, each of whose elements needs a byte at least.
func (d *decoder) count() (int, error) {
	size, err := d.uint32()
	switch {
	case err != nil || uint64(size) > uint64(len(d.in)):
		return 0, errTruncated
	case int(size) > d.elementsLeft:
		return 0, errTooManyElements
	}
	d.elementsLeft -= int(size)
	return int(size), nil
}

func (d *decoder) ReadMessageBegin(context.Context) (method string, kind thrift.TMessageType, sequence int32, err error) {
	var h header
	h, d.in, err = splitHeader(d.in)
	return string(h.method), h.kind, h.sequence, err
}

func (d *decoder) ReadFieldBegin(ctx context.Context) (name string, kind thrift.TType, id int16, err error) {
	b, err := d.uint8()
	if err != nil || b == thrift.STOP {
		return "", thrift.STOP, 0, err
	}
	id, err = d.ReadI16(ctx)
	return "", thrift.TType(b), id, err
}

func (d *decoder) ReadMapBegin(context.Context) (key, value thrift.TType, size int, err error) {
	kinds, err := d.take(2)
	if err != nil {
		return 0, 0, 0, err
	}
	size, err = d.count()
	return thrift.TType(kinds[0]), thrift.TType(kinds[1]), size, err
}

func (d *decoder) ReadListBegin(context.Context) (element thrift.TType, size int, err error) {
	kind, err := d.uint8()
	if err != nil {
		return 0, 0, err
	}
	size, err = d.count()
	return thrift.TType(kind), size, err
}

func (d *decoder) ReadSetBegin(ctx context.Context) (element thrift.TType, size int, err error) {
	return d.ReadListBegin(ctx)
}

func (d *decoder) ReadBool(context.Context) (bool, error) {
	b, err := d.uint8()
	return b == 1, err
}

func (d *decoder) ReadI16(context.Context) (int16, error) {
	b, err := d.take(2)
	if err != nil {
		return 0, err
	}
	return int16(binary.BigEndian.Uint16(b)), nil
}

func (d *decoder) ReadI32(context.Context) (int32, error) {
	value, err := d.uint32()
	return int32(value), err
}

func (d *decoder) ReadI64(context.Context) (int64, error) {
	b, err := d.take(8)
	if err != nil {
		return 0, err
	}
	return int64(binary.BigEndian.Uint64(b)), nil
}

func (d *decoder) ReadDouble(ctx context.Context) (float64, error) {
	bits, err := d.ReadI64(ctx)
	return math.Float64frombits(uint64(bits)), err
}

func (d *decoder) ReadString(context.Context) (string, error) {
	b, err := d.bytes()
	return string(b), err
}

// ReadBinary never yields nil, which generated code would take for an unset field.
func (d *decoder) ReadBinary(context.Context) ([]byte, error) { return d.bytes() }

func (d *decoder) ReadUUID(context.Context) (value thrift.Tuuid, err error) {
	b, err := d.take(uint32(len(value)))
	copy(value[:], b)
	return value, err
}

// These leave no trace in the binary protocol.

func (*decoder) ReadMessageEnd(context.Context) error            { return nil }
func (*decoder) ReadStructBegin(context.Context) (string, error) { return "", nil }
func (*decoder) ReadStructEnd(context.Context) error             { return nil }
func (*decoder) ReadFieldEnd(context.Context) error              { return nil }
func (*decoder) ReadMapEnd(context.Context) error                { return nil }
func (*decoder) ReadListEnd(context.Context) error               { return nil }
func (*decoder) ReadSetEnd(context.Context) error                { return nil }
