package rpc

import (
	"context"
	"fmt"
	"log/slog"
	"runtime/debug"

	"github.com/apache/thrift/lib/go/thrift"
)

// maxRequestElements limits the container elements of one request, in total.
// An element of one byte on the wire can take dozens in memory.
const maxRequestElements = 1 << 20

// serverConn is the server's end of one connection.
type serverConn struct {
	socket    *socket
	processor thrift.TProcessor
	logger    *slog.Logger
}

// serveInOrder answers one request after another, and returns why it stopped.
func (c *serverConn) serveInOrder(ctx context.Context) error {
	for ctx.Err() == nil {
		request, err := c.socket.readFrame()
		if err != nil {
			return err
		}
		if err := c.answer(ctx, request, c.socket.writeFrames); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// answer runs a request and passes the reply to send, which must not keep it.
// An error ends the connection. Since frames keep the stream in step, a request
// with a sound header never causes one: it gets an exception instead.
func (c *serverConn) answer(ctx context.Context, request []byte, send func(frame []byte) error) error {
	call, _, err := splitHeader(request)
	if err != nil {
		return err
	}
	codec := newCodec(request, maxRequestElements)
	defer codec.release()

	if exception := c.process(ctx, call, codec); exception != nil {
		_ = codec.WriteMessageBegin(ctx, string(call.method), thrift.EXCEPTION, call.sequence)
		_ = exception.Write(ctx, codec)
	}
	return send(codec.frame())
}

// process leaves a reply in codec, or returns the exception to send in its
// place. The processor itself answers unknown methods, malformed arguments and
// the handler's errors.
func (c *serverConn) process(ctx context.Context, call header, codec *codec) (exception thrift.TApplicationException) {
	if call.kind != thrift.CALL {
		return thrift.NewTApplicationException(thrift.INVALID_MESSAGE_TYPE_EXCEPTION, "the message is not a call")
	}
	defer func() {
		if cause := recover(); cause != nil {
			c.logger.Error("a request panicked", "method", string(call.method), "cause", cause, "stack", string(debug.Stack()))
			exception = internalError(call, cause)
		}
	}()
	_, err := c.processor.Process(ctx, codec, codec)
	switch size, limit := codec.size(), c.socket.maxFrameBytes; {
	case size < 0:
		return internalError(call, err)
	case size > limit:
		return internalError(call, fmt.Errorf("cannot reply: %w", tooLarge(int64(size), limit)))
	}
	return nil
}

func internalError(call header, cause any) thrift.TApplicationException {
	return thrift.NewTApplicationException(thrift.INTERNAL_ERROR, fmt.Sprintf("%s: %v", call.method, cause))
}
