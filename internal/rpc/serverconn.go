package rpc

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/apache/thrift/lib/go/thrift"
)

// maxRequestElements limits the container elements of one request, in total.
// An element of one byte on the wire can take dozens in memory.
const maxRequestElements = 1 << 20

// serverConn is the server's end of one connection.
type serverConn struct {
	socket       *socket
	processor    thrift.TProcessor
	logger       *slog.Logger
	frameSetting string
	budgets      *budgets
	observer     Observer
	// claimed is what the request that is being read has been admitted with.
	claimed claim
}

// request is a frame, and its share of the server's memory.
type request struct {
	frame []byte
	claim
}

func (c *serverConn) admit(ctx context.Context, size int) (err error) {
	if !PeerOf(ctx).trusted.Load() {
		return errLargeBeforeLogin
	}
	c.claimed, err = c.budgets.forRequest(size).acquire(ctx, c.socket.stallTimeout, errNoRoom)
	return err
}

func (c *serverConn) readRequest() (request, error) {
	c.claimed = claim{}
	frame, err := c.socket.readFrame()
	if err != nil {
		c.claimed.release()
		return request{}, err
	}
	return request{frame, c.claimed}, nil
}

// serveInOrder answers one request after another, and returns why it stopped.
func (c *serverConn) serveInOrder(ctx context.Context) error {
	ctx, own := c.budgets.newHoldings(ctx)
	for ctx.Err() == nil {
		request, err := c.readRequest()
		switch {
		case err == nil:
			err = c.answer(ctx, own, request, c.socket.writeFrames)
		case errors.Is(err, ErrTooLarge) && c.frameSetting != "":
			err = c.refuseOversized(ctx)
		}
		if err != nil {
			return err
		}
	}
	return ctx.Err()
}

// refuseOversized answers the request that readFrame has refused, and skips it.
// Clients send all of a request before they read, so hanging up instead would
// lose the answer.
func (c *serverConn) refuseOversized(ctx context.Context) error {
	size, call, err := c.socket.peekHeader()
	if err != nil {
		return fmt.Errorf("reading a frame over the limit: %w", err)
	}
	codec := newCodec(nil, 0)
	defer codec.release()
	writeException(ctx, codec, call, thrift.NewTApplicationException(thrift.PROTOCOL_ERROR,
		fmt.Sprintf("%s: %v", call.method, c.tooLarge(size))))
	if err := c.socket.writeFrames(codec.frame()); err != nil {
		return err
	}
	return c.socket.skipFrame(size)
}

func (c *serverConn) tooLarge(size int64) error {
	err := tooLarge(size, c.socket.maxFrameBytes)
	if c.frameSetting != "" {
		return fmt.Errorf("%w (%s)", err, c.frameSetting)
	}
	return err
}

// answer runs a request and passes the reply to send, which must not keep it.
// An error ends the connection. Since frames keep the stream in step, a request
// with a sound header never causes one: it gets an exception instead.
func (c *serverConn) answer(ctx context.Context, own *holdings, r request, send func(frame []byte) error) error {
	own.begin(r.claim)
	defer own.releaseRequest()
	call, _, err := splitHeader(r.frame)
	if err != nil {
		return err
	}
	// An element takes a byte at least, which matters for those that nest.
	codec := newCodec(r.frame, min(len(r.frame), maxRequestElements))
	defer codec.release()

	began := time.Now()
	if exception := c.process(ctx, call, codec); exception != nil {
		writeException(ctx, codec, call, exception)
	}
	reply, err := c.budgets.claimReply(ctx, own, codec.size())
	defer reply.release()
	if own.endBuilding(); err != nil {
		codec.out = nil
		writeException(ctx, codec, call, internalError(call, err))
	}
	c.observe(call, codec.firstField, began)
	return send(codec.frame())
}

// failures names the exceptions whose fields do not speak for themselves.
var failures = map[string]string{
	"message": "internal", "ire": "invalid", "ue": "unavailable", "te": "unknown", "authnx": "denied", "authzx": "denied",
}

func (c *serverConn) observe(call header, field string, began time.Time) {
	if c.observer == nil {
		return
	}
	if _, known := c.processor.ProcessorMap()[string(call.method)]; !known {
		return
	}
	if field == "success" || field == "nfe" { // that a column is absent is an answer
		field = ""
	}
	c.observer(string(call.method), cmp.Or(failures[field], field), time.Since(began))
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
	switch size := codec.size(); {
	case size < 0:
		return internalError(call, err)
	case size > c.socket.maxFrameBytes:
		return internalError(call, fmt.Errorf("cannot reply: %w", c.tooLarge(int64(size))))
	}
	return nil
}

func writeException(ctx context.Context, codec *codec, call header, exception thrift.TApplicationException) {
	_ = codec.WriteMessageBegin(ctx, string(call.method), thrift.EXCEPTION, call.sequence)
	_ = exception.Write(ctx, codec)
}

func internalError(call header, cause any) thrift.TApplicationException {
	return thrift.NewTApplicationException(thrift.INTERNAL_ERROR, fmt.Sprintf("%s: %v", call.method, cause))
}
