package rpc

import (
	"context"
	"encoding/binary"
	"math"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/acazoo/acazoo/internal/scratch"
)

// keptBufferBytes is the largest write buffer that is kept for reuse, so that
// one huge message does not cost its size for ever.
const keptBufferBytes = 1 << 20

// encoder is the writing half of the binary protocol. It builds one frame in
// memory and cannot fail.
type encoder struct {
	out []byte
	// firstField names that of the message. In a reply it tells the result from each exception.
	firstField string
}

// frame returns the message written, with its length in front.
func (e *encoder) frame() []byte {
	binary.BigEndian.PutUint32(e.out, uint32(e.size()))
	return e.out
}

// size returns the length of the message written, and is negative without one.
func (e *encoder) size() int { return len(e.out) - lengthBytes }

func (e *encoder) uint8(value uint8) error {
	e.out = append(e.out, value)
	return nil
}

// WriteMessageBegin discards whatever was written before.
func (e *encoder) WriteMessageBegin(ctx context.Context, method string, kind thrift.TMessageType, sequence int32) error {
	e.firstField = ""
	e.out = append(e.out[:0], make([]byte, lengthBytes)...)
	e.out = binary.BigEndian.AppendUint32(e.out, thrift.VERSION_1|uint32(kind))
	_ = e.WriteString(ctx, method)
	return e.WriteI32(ctx, sequence)
}

func (e *encoder) WriteFieldBegin(_ context.Context, name string, kind thrift.TType, id int16) error {
	if e.firstField == "" {
		e.firstField = name
	}
	e.out = append(e.out, byte(kind), byte(id>>8), byte(id))
	return nil
}

func (e *encoder) WriteFieldStop(context.Context) error { return e.uint8(thrift.STOP) }

func (e *encoder) WriteMapBegin(ctx context.Context, key, value thrift.TType, size int) error {
	e.out = append(e.out, byte(key), byte(value))
	return e.WriteI32(ctx, int32(size))
}

func (e *encoder) WriteListBegin(ctx context.Context, element thrift.TType, size int) error {
	e.out = append(e.out, byte(element))
	return e.WriteI32(ctx, int32(size))
}

func (e *encoder) WriteSetBegin(ctx context.Context, element thrift.TType, size int) error {
	return e.WriteListBegin(ctx, element, size)
}

func (e *encoder) WriteBool(_ context.Context, value bool) error {
	if value {
		return e.uint8(1)
	}
	return e.uint8(0)
}

func (e *encoder) WriteI16(_ context.Context, value int16) error {
	e.out = binary.BigEndian.AppendUint16(e.out, uint16(value))
	return nil
}

func (e *encoder) WriteI32(_ context.Context, value int32) error {
	e.out = binary.BigEndian.AppendUint32(e.out, uint32(value))
	return nil
}

func (e *encoder) WriteI64(_ context.Context, value int64) error {
	e.out = binary.BigEndian.AppendUint64(e.out, uint64(value))
	return nil
}

func (e *encoder) WriteDouble(ctx context.Context, value float64) error {
	return e.WriteI64(ctx, int64(math.Float64bits(value)))
}

func (e *encoder) WriteString(_ context.Context, value string) error {
	e.out = append(binary.BigEndian.AppendUint32(e.out, uint32(len(value))), value...)
	return nil
}

func (e *encoder) WriteBinary(_ context.Context, value []byte) error {
	e.out = append(binary.BigEndian.AppendUint32(scratch.Grow(e.out, lengthBytes+len(value)), uint32(len(value))), value...)
	return nil
}

func (e *encoder) WriteUUID(_ context.Context, value thrift.Tuuid) error {
	e.out = append(e.out, value[:]...)
	return nil
}

// These leave no trace in the binary protocol.

func (*encoder) WriteMessageEnd(context.Context) error          { return nil }
func (*encoder) WriteStructBegin(context.Context, string) error { return nil }
func (*encoder) WriteStructEnd(context.Context) error           { return nil }
func (*encoder) WriteFieldEnd(context.Context) error            { return nil }
func (*encoder) WriteMapEnd(context.Context) error              { return nil }
func (*encoder) WriteListEnd(context.Context) error             { return nil }
func (*encoder) WriteSetEnd(context.Context) error              { return nil }
