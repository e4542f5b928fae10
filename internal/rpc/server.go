package rpc

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/acazoo/acazoo/internal/rawconn"
)

// DefaultMaxConnections is the connection limit where none is given.
const DefaultMaxConnections = 4096

// Accept errors, such as running out of descriptors, pass with time.
const (
	minAcceptPause = 5 * time.Millisecond
	maxAcceptPause = time.Second
)

// ServerOptions configures a Server. Zero values stand for the defaults.
type ServerOptions struct {
	// MaxFrameBytes limits messages. A larger request ends its connection; a
	// larger reply is replaced by a TApplicationException.
	MaxFrameBytes int
	// FrameSetting, unless empty, is the name by which users change MaxFrameBytes.
	// A server that is not Pipelined then skips a larger request and keeps the
	// connection, after a TApplicationException that names the setting.
	FrameSetting string
	// MaxConnections limits open connections. Further ones are closed at once.
	MaxConnections int
	// Pipelined runs the requests of a connection concurrently, answers them as
	// they finish, and cancels their contexts if the client hangs up. Otherwise
	// they run one after another.
	Pipelined bool
	// NeedsLogin has a peer without a certificate send only small requests, and not
	// stay long, until a handler calls Peer.Trust.
	NeedsLogin bool
	// Observer, if set, is told of each call of a method that there is.
	Observer Observer
	// Logger defaults to slog.Default.
	Logger *slog.Logger
}

// Observer is told how long a call took. failure is empty, or says which exception it has ended with.
type Observer func(method, failure string, took time.Duration)

// Server serves a Thrift service.
type Server struct {
	newProcessor func() thrift.TProcessor
	options      ServerOptions
	stallTimeout time.Duration
	slots        chan struct{} // holds a token for each open connection
	budgets      *budgets

	ctx     context.Context // ends with Close
	cancel  context.CancelFunc
	mu      sync.Mutex // orders the start of Serve with Close
	running sync.WaitGroup
}

// Unless this library-wide interval is zero, generated processors start a
// goroutine and a ticker for every call.
var disableConnectivityChecks = sync.OnceFunc(func() { thrift.ServerConnectivityCheckInterval = 0 })

// NewServer returns a server that calls newProcessor once for each connection.
func NewServer(newProcessor func() thrift.TProcessor, options ServerOptions) *Server {
	disableConnectivityChecks()
	if options.MaxFrameBytes <= 0 {
		options.MaxFrameBytes = DefaultMaxFrameBytes
	}
	if options.MaxConnections <= 0 {
		options.MaxConnections = DefaultMaxConnections
	}
	if options.Logger == nil {
		options.Logger = slog.Default()
	}
	ctx, cancel := context.WithCancel(context.Background())
	return &Server{
		newProcessor: newProcessor,
		options:      options,
		stallTimeout: stallTimeout,
		slots:        make(chan struct{}, options.MaxConnections),
		budgets:      newBudgets(),
		ctx:          ctx,
		cancel:       cancel,
	}
}

// Serve accepts connections until Close, and then returns nil. It fails only if
// someone else closes the listener. It closes the listener before it returns.
func (s *Server) Serve(listener net.Listener) error {
	if s.enter() {
		defer s.running.Done()
	}
	defer closeWhenDone(s.ctx, listener)()

	pause := minAcceptPause
	for s.ctx.Err() == nil {
		conn, err := listener.Accept()
		switch {
		case err == nil:
			pause = minAcceptPause
			s.admit(conn)
		case s.ctx.Err() != nil:
		case errors.Is(err, net.ErrClosed):
			return err
		default:
			s.options.Logger.Warn("cannot accept a connection", "error", err, "retry_in", pause)
			select {
			case <-time.After(pause):
			case <-s.ctx.Done():
			}
			pause = min(2*pause, maxAcceptPause)
		}
	}
	return nil
}

// Close closes listeners and connections, cancels the contexts of running
// handlers, and waits for them to return.
func (s *Server) Close() error {
	s.mu.Lock()
	s.cancel()
	s.mu.Unlock()
	s.running.Wait()
	return nil
}

// enter makes Close wait for the caller, unless Close came first.
func (s *Server) enter() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.ctx.Err() != nil {
		return false
	}
	s.running.Add(1)
	return true
}

func (s *Server) admit(conn net.Conn) {
	select {
	case s.slots <- struct{}{}:
		s.running.Go(func() {
			defer func() { <-s.slots }()
			s.serveConn(conn)
		})
	default:
		s.options.Logger.Warn("refusing a connection: too many are open",
			"client", conn.RemoteAddr(), "limit", s.options.MaxConnections)
		_ = conn.Close()
	}
}

func (s *Server) serveConn(conn net.Conn) {
	c := &serverConn{
		socket:       newSocket(rawconn.Wrap(conn), s.options.MaxFrameBytes, s.stallTimeout),
		processor:    s.newProcessor(),
		logger:       s.options.Logger,
		frameSetting: s.options.FrameSetting,
		budgets:      s.budgets,
		observer:     s.options.Observer,
	}
	peer := new(Peer)
	ctx, end := context.WithCancelCause(withPeer(s.ctx, peer))
	defer end(nil)
	defer closeWhenDone(ctx, conn)()
	c.socket.admit = func(size int) error { return c.admit(ctx, size) }
	peer.trusted.Store(!s.options.NeedsLogin)
	defer time.AfterFunc(s.stallTimeout, func() {
		if !peer.trusted.Load() {
			end(errNoLogin)
		}
	}).Stop()

	switch err := peer.meet(ctx, conn); {
	case err != nil:
		end(err)
	case s.options.Pipelined:
		c.servePipelined(ctx, end)
	default:
		end(c.serveInOrder(ctx))
	}
	if err := context.Cause(ctx); !isHangUp(err) {
		s.options.Logger.Warn("dropping a connection", "client", conn.RemoteAddr(), "error", err)
	}
}

// closeWhenDone closes c when ctx ends, which interrupts its I/O, or else when
// the returned function is called.
func closeWhenDone(ctx context.Context, c io.Closer) (closeNow func()) {
	closeOnce := sync.OnceFunc(func() { _ = c.Close() })
	stop := context.AfterFunc(ctx, closeOnce)
	return func() {
		stop()
		closeOnce()
	}
}

// isHangUp tells the ordinary ends of a connection from those worth a warning.
func isHangUp(err error) bool {
	var network *net.OpError
	return errors.Is(err, io.EOF) || errors.Is(err, context.Canceled) ||
		errors.As(err, &network) && !network.Timeout()
}
