package rpc

import (
	"bytes"
	"context"
	"errors"
	"math"
	"reflect"
	"testing"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

// writeSample writes a message with every type of the protocol.
func writeSample(ctx context.Context, p thrift.TProtocol) error {
	return errors.Join(
		p.WriteMessageBegin(ctx, "method", thrift.CALL, -7),
		p.WriteFieldBegin(ctx, "", thrift.BOOL, 1), p.WriteBool(ctx, true),
		p.WriteFieldBegin(ctx, "", thrift.BYTE, 2), p.WriteByte(ctx, -2),
		p.WriteFieldBegin(ctx, "", thrift.LIST, 300), p.WriteListBegin(ctx, thrift.I16, 1), p.WriteI16(ctx, -3),
		p.WriteFieldBegin(ctx, "", thrift.SET, -4), p.WriteSetBegin(ctx, thrift.I32, 1), p.WriteI32(ctx, -4),
		p.WriteFieldBegin(ctx, "", thrift.MAP, 5), p.WriteMapBegin(ctx, thrift.I64, thrift.DOUBLE, 1),
		p.WriteI64(ctx, math.MinInt64), p.WriteDouble(ctx, -0.5),
		p.WriteFieldBegin(ctx, "", thrift.STRING, 6), p.WriteString(ctx, "text"),
		p.WriteFieldBegin(ctx, "", thrift.STRING, 7), p.WriteBinary(ctx, []byte{0, 255}),
		p.WriteFieldBegin(ctx, "", thrift.UUID, 8), p.WriteUUID(ctx, thrift.Tuuid{1, 15: 2}),
		p.WriteFieldStop(ctx),
	)
}

// readSample returns all that p yields for the sample, errors included.
func readSample(ctx context.Context, p thrift.TProtocol) [][]any {
	all := func(results ...any) []any { return results }
	field := func() []any { return all(p.ReadFieldBegin(ctx)) }
	return [][]any{
		all(p.ReadMessageBegin(ctx)),
		field(), all(p.ReadBool(ctx)),
		field(), all(p.ReadByte(ctx)),
		field(), all(p.ReadListBegin(ctx)), all(p.ReadI16(ctx)),
		field(), all(p.ReadSetBegin(ctx)), all(p.ReadI32(ctx)),
		field(), all(p.ReadMapBegin(ctx)), all(p.ReadI64(ctx)), all(p.ReadDouble(ctx)),
		field(), all(p.ReadString(ctx)),
		field(), all(p.ReadBinary(ctx)),
		field(), all(p.ReadUUID(ctx)),
		field(),
	}
}

func sample(t testing.TB) []byte {
	codec := newCodec(nil, 0)
	must(t, writeSample(t.Context(), codec))
	return codec.frame()[lengthBytes:]
}

func TestCodecAgreesWithTheLibrary(t *testing.T) {
	buffer := thrift.NewTMemoryBuffer()
	reference := thrift.NewTBinaryProtocolConf(buffer, nil)
	must(t, writeSample(t.Context(), reference))
	message := sample(t)
	if !bytes.Equal(message, buffer.Bytes()) {
		t.Fatalf("wrote %x, want %x", message, buffer.Bytes())
	}
	got, want := readSample(t.Context(), newCodec(message, 3)), readSample(t.Context(), reference)
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("read %v, want %v", got, want)
	}
}

func TestEveryTruncationIsAnError(t *testing.T) {
	_, body, err := splitHeader(sample(t))
	must(t, err)
	must(t, newCodec(body, 3).Skip(t.Context(), thrift.STRUCT))
	for size := range body {
		if newCodec(body[:size], 3).Skip(t.Context(), thrift.STRUCT) == nil {
			t.Errorf("accepted the first %d of %d bytes", size, len(body))
		}
	}
}

func TestContainersAreBounded(t *testing.T) {
	for _, list := range []string{"\x0c\x00\x00\x00\x02\x00", "\x0c\xff\xff\xff\xff\x00"} {
		_, _, err := newCodec([]byte(list), maxRequestElements).ReadListBegin(t.Context())
		wantErrors(t, err, errTruncated)
	}
	_, threeContainers, err := splitHeader(sample(t))
	must(t, err)
	wantErrors(t, newCodec(threeContainers, 2).Skip(t.Context(), thrift.STRUCT), errTooManyElements)
}

func TestDecodedBytesAreSafeToKeep(t *testing.T) {
	codec := newCodec([]byte("\x00\x00\x00\x00"+"\x00\x00\x00\x01a"), 0)
	empty, err := codec.ReadBinary(t.Context())
	if err != nil || empty == nil || cap(empty) != 0 {
		t.Fatalf("read %#v with capacity %d and %v, want it set but without room", empty, cap(empty), err)
	}
}

// FuzzDecode checks that whatever decodes also survives a round trip.
func FuzzDecode(f *testing.F) {
	f.Add([]byte("\x0d\x00\x01\x0b\x0d\x00\x00\x00\x01\x00\x00\x00\x01k\x0b\x0f\x00\x00\x00\x00\x08\x00\x02\x00\x00\x00\x01\x00"))
	f.Fuzz(func(t *testing.T, body []byte) {
		var first, second cassandra.CassandraBatchMutateArgs
		codec := newCodec(body, maxRequestElements)
		defer codec.release()
		if first.Read(t.Context(), codec) != nil {
			t.Skip("malformed")
		}
		must(t, first.Write(t.Context(), codec))
		must(t, second.Read(t.Context(), newCodec(codec.out, maxRequestElements)))
		if !reflect.DeepEqual(first, second) {
			t.Fatalf("%v became %v", first, second)
		}
	})
}
