package rpc

import (
	"context"
	"sync"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/acazoo/acazoo/internal/scratch"
)

// codec is the thrift.TProtocol that generated code sees: it decodes one frame
// and encodes another, and does no I/O.
type codec struct {
	decoder
	encoder
	library
}

// library supplies the methods that decoder and encoder lack, from the Thrift
// library's own protocol over a byteTransport. They are Flush and Transport,
// which have nothing to do here, and ReadByte and WriteByte, whose signatures
// go vet does not let a package declare.
type library struct{ thrift.TProtocol }

// byteTransport leads single bytes back to a codec. Its buffer stays empty.
type byteTransport struct {
	*thrift.TMemoryBuffer
	codec *codec
}

func (t byteTransport) ReadByte() (byte, error) { return t.codec.decoder.uint8() }
func (t byteTransport) WriteByte(b byte) error  { return t.codec.encoder.uint8(b) }

// Codecs are pooled so that idle connections and workers hold no write buffer.
var codecs = sync.Pool{New: func() any {
	c := new(codec)
	c.TProtocol = thrift.NewTBinaryProtocolConf(byteTransport{thrift.NewTMemoryBuffer(), c}, nil)
	return c
}}

// newCodec returns a codec that reads in. The caller releases it.
func newCodec(in []byte, maxElements int) *codec {
	c := codecs.Get().(*codec)
	c.decoder = decoder{in: in, elementsLeft: maxElements}
	return c
}

// release ends the life of the codec and of the frame that it encoded.
func (c *codec) release() {
	c.in, c.out = nil, scratch.Reset(c.out, keptBufferBytes)
	codecs.Put(c)
}

func (c *codec) Skip(ctx context.Context, kind thrift.TType) error {
	return thrift.SkipDefaultDepth(ctx, c, kind)
}
