package rpc

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/acazoo/acazoo/internal/rawconn"
)

// ErrNotSent means that a request certainly never left, so that sending it
// again cannot run it twice. After any other failure it may have run.
var ErrNotSent = errors.New("request not sent")

func notSent(cause error) error { return fmt.Errorf("%w: %w", ErrNotSent, cause) }

// Conn is a client's connection. It is safe for concurrent calls, which it
// pipelines. Generated clients are not, as they store each response's metadata:
// wrap the Conn in a new one for every call.
type Conn struct {
	socket   *socket
	requests *outbox
	sequence atomic.Int32
	// owed counts the requests without a reply, abandoned ones too.
	owed  atomic.Int64
	ended chan struct{}
	loops sync.WaitGroup

	mu      sync.Mutex // taken before the outbox's
	waiting map[int32]chan<- reply
	broken  atomic.Pointer[breakage] // set once, under mu
}

var _ thrift.TClient = (*Conn)(nil)

// breakage records how a connection ended.
type breakage struct {
	cause       error
	firstUnsent int64 // an offset in the stream of requests
}

// reply is the answer to a call. The zero reply says that the connection broke.
type reply struct {
	kind thrift.TMessageType
	body []byte
}

// Open connects to a server, with TLS unless config is nil. The context governs only the connecting, and a
// failure matches ErrNotSent. maxFrameBytes limits requests and replies, and
// should equal the server's limit; zero means DefaultMaxFrameBytes.
func (d Dialer) Open(ctx context.Context, address string, maxFrameBytes int, config *tls.Config) (*Conn, error) {
	conn, err := d.connect(ctx, address, config)
	if err != nil {
		return nil, notSent(err)
	}
	if maxFrameBytes <= 0 {
		maxFrameBytes = DefaultMaxFrameBytes
	}
	return newWatchedConn(rawconn.Wrap(conn), maxFrameBytes, probeInterval), nil
}

func newWatchedConn(conn net.Conn, maxFrameBytes int, interval time.Duration) *Conn {
	active := &activeConn{Conn: conn}
	c := newConn(newSocket(active, maxFrameBytes, stallTimeout))
	c.loops.Go(func() { c.fail(c.watch(active, interval)) })
	return c
}

func newConn(socket *socket) *Conn {
	c := &Conn{socket: socket, requests: newOutbox(), ended: make(chan struct{}), waiting: make(map[int32]chan<- reply)}
	c.loops.Go(func() { c.fail(c.deliverReplies()) })
	c.loops.Go(func() { c.fail(c.requests.drain(socket)) })
	return c
}

// Call sends a request and waits for its reply. If ctx ends first, the error
// matches ctx.Err() and the connection stays usable; the server is not told.
// Only the calling goroutine touches args and result.
func (c *Conn) Call(ctx context.Context, method string, args, result thrift.TStruct) (thrift.ResponseMeta, error) {
	sequence := c.sequence.Add(1)
	mailbox := c.expect(sequence)
	offset, err := c.send(ctx, method, sequence, args)
	if err != nil {
		c.abandon(sequence)
		return thrift.ResponseMeta{}, notSent(err)
	}
	select {
	case answer := <-mailbox:
		if answer.body == nil {
			return thrift.ResponseMeta{}, c.broken.Load().errorAt(offset)
		}
		return thrift.ResponseMeta{}, answer.decode(ctx, result)
	case <-ctx.Done():
		c.abandon(sequence)
		return thrift.ResponseMeta{}, ctx.Err()
	}
}

// Broken reports whether the connection has failed or been closed. It never
// recovers.
func (c *Conn) Broken() bool { return c.broken.Load() != nil }

// Close ends the connection and fails the calls in progress.
func (c *Conn) Close() error {
	c.fail(net.ErrClosed)
	c.loops.Wait()
	return nil
}

// expect comes before send. So a call either is waiting when the connection
// breaks and gets told, or finds the outbox closed.
func (c *Conn) expect(sequence int32) <-chan reply {
	mailbox := make(chan reply, 1)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.waiting[sequence] = mailbox
	return mailbox
}

func (c *Conn) abandon(sequence int32) {
	c.mu.Lock()
	defer c.mu.Unlock()
	delete(c.waiting, sequence)
}

// send queues a request and returns its offset in the stream.
func (c *Conn) send(ctx context.Context, method string, sequence int32, args thrift.TStruct) (int64, error) {
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	if broken := c.broken.Load(); broken != nil {
		return 0, broken.cause
	}
	codec := newCodec(nil, 0)
	defer codec.release()
	_ = codec.WriteMessageBegin(ctx, method, thrift.CALL, sequence)
	if err := args.Write(ctx, codec); err != nil {
		return 0, err
	}
	if size, limit := codec.size(), c.socket.maxFrameBytes; size > limit {
		return 0, tooLarge(int64(size), limit)
	}
	offset, err := c.requests.put(ctx, codec.frame())
	if err == nil {
		c.owed.Add(1)
	}
	return offset, err
}

// deliverReplies passes replies to their callers, and returns why it stopped.
func (c *Conn) deliverReplies() error {
	for {
		frame, err := c.socket.readFrame()
		if err != nil {
			return err
		}
		h, body, err := splitHeader(frame)
		if err != nil {
			return err
		}
		c.owed.Add(-1)
		c.mu.Lock()
		if mailbox, ok := c.waiting[h.sequence]; ok {
			delete(c.waiting, h.sequence)
			mailbox <- reply{h.kind, body}
		}
		c.mu.Unlock()
	}
}

// fail breaks the connection. Only the first cause counts.
func (c *Conn) fail(cause error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.Broken() {
		return
	}
	c.broken.Store(&breakage{
		// Not wrapped: an oversized reply must not pass for an oversized request.
		cause:       fmt.Errorf("connection to %s ended: %s", c.socket.RemoteAddr(), cause.Error()),
		firstUnsent: c.requests.close(),
	})
	_ = c.socket.Close()
	close(c.ended)
	for _, mailbox := range c.waiting {
		mailbox <- reply{}
	}
	clear(c.waiting)
}

// errorAt returns the error of the call whose request was queued at offset.
func (b *breakage) errorAt(offset int64) error {
	if offset >= b.firstUnsent {
		return notSent(b.cause)
	}
	return b.cause
}

func (r reply) decode(ctx context.Context, result thrift.TStruct) error {
	codec := newCodec(r.body, len(r.body))
	defer codec.release()
	switch r.kind {
	case thrift.REPLY:
		return result.Read(ctx, codec)
	case thrift.EXCEPTION:
		exception := thrift.NewTApplicationException(thrift.UNKNOWN_APPLICATION_EXCEPTION, "")
		if err := exception.Read(ctx, codec); err != nil {
			return err
		}
		return exception
	default:
		return thrift.NewTApplicationException(thrift.INVALID_MESSAGE_TYPE_EXCEPTION, "the message is not a reply")
	}
}
