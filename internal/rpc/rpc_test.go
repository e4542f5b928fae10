package rpc

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/apache/thrift/lib/go/thrift"
	"go.uber.org/goleak"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

// patience bounds waits that only a failing test exhausts.
const patience = 10 * time.Second

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// echoMethod is a generated method that takes a string and returns one.
const echoMethod = "system_drop_keyspace"

// echoService returns the text that it is sent. Some texts are also commands.
type echoService struct {
	cassandra.Cassandra
	held      chan struct{} // receives a token when a "hold" begins
	release   chan struct{} // ends one "hold" per token, or all when closed
	cancelled chan struct{} // receives a token when a "hold" is cancelled
}

func (e *echoService) SystemDropKeyspace(ctx context.Context, text string) (string, error) {
	switch {
	case text == "panic":
		panic("as requested")
	case text == "inflate":
		return strings.Repeat("x", 4096), nil
	case text == "login":
		PeerOf(ctx).Trust()
	case strings.HasPrefix(text, "hold"):
		if strings.HasPrefix(text, "hold without the request") {
			ReleaseRequest(ctx)
		}
		e.held <- struct{}{}
		select {
		case <-e.release:
		case <-ctx.Done():
			e.cancelled <- struct{}{}
			return "", ctx.Err()
		}
	}
	return text, nil
}

// fixture is a running echo server.
type fixture struct {
	*echoService
	t       testing.TB
	server  *Server
	address string
}

func listen(t testing.TB) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	return listener
}

func start(t testing.TB, options ServerOptions) *fixture {
	return startOn(t, listen(t), options, stallTimeout)
}

func startOn(t testing.TB, listener net.Listener, options ServerOptions, stallTimeout time.Duration) *fixture {
	service := &echoService{
		held:      make(chan struct{}, 2*maxRunningRequests),
		release:   make(chan struct{}),
		cancelled: make(chan struct{}, 2*maxRunningRequests),
	}
	options.Logger = slog.New(slog.DiscardHandler)
	server := NewServer(func() thrift.TProcessor { return cassandra.NewCassandraProcessor(service) }, options)
	server.stallTimeout = stallTimeout
	served := inBackground(func() error { return server.Serve(listener) })
	t.Cleanup(func() {
		must(t, server.Close())
		must(t, await(t, served))
	})
	return &fixture{service, t, server, listener.Addr().String()}
}

func inBothModes(t *testing.T, test func(*testing.T, ServerOptions)) {
	t.Run("in order", func(t *testing.T) { test(t, ServerOptions{}) })
	t.Run("pipelined", func(t *testing.T) { test(t, ServerOptions{Pipelined: true}) })
}

func (f *fixture) dial() *Conn {
	f.t.Helper()
	conn, err := Dialer(nil).Open(f.t.Context(), f.address, f.server.options.MaxFrameBytes, nil)
	must(f.t, err)
	f.t.Cleanup(func() { must(f.t, conn.Close()) })
	return conn
}

// dialRaw returns a connection on which a test chooses every byte.
func (f *fixture) dialRaw() *socket {
	f.t.Helper()
	conn, err := net.Dial("tcp", f.address)
	must(f.t, err)
	f.t.Cleanup(func() { _ = conn.Close() })
	must(f.t, conn.SetDeadline(time.Now().Add(patience)))
	return newSocket(conn, DefaultMaxFrameBytes, patience)
}

// echo makes a call and checks its reply.
func echo(ctx context.Context, conn thrift.TClient, text string) error {
	got, err := cassandra.NewCassandraClient(conn).SystemDropKeyspace(ctx, text)
	if err == nil && got != text {
		return errors.New("the reply belongs to another call")
	}
	return err
}

func echoInBackground(ctx context.Context, conn *Conn, text string) <-chan error {
	return inBackground(func() error { return echo(ctx, conn, text) })
}

func echoFrame(sequence int32, text string) []byte {
	codec := newCodec(nil, 0)
	_ = codec.WriteMessageBegin(context.Background(), echoMethod, thrift.CALL, sequence)
	_ = (&cassandra.CassandraSystemDropKeyspaceArgs{Keyspace: text}).Write(context.Background(), codec)
	return codec.frame()
}

func inBackground(work func() error) <-chan error {
	done := make(chan error, 1)
	go func() { done <- work() }()
	return done
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func await[T any](t testing.TB, c <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-c:
	case <-time.After(patience):
		t.Fatal("gave up waiting")
	}
	return value
}

func eventually(t *testing.T, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !condition(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting")
		}
	}
}

func wantException(t *testing.T, err error, kind int32, text string) {
	t.Helper()
	var exception thrift.TApplicationException
	if !errors.As(err, &exception) || exception.TypeId() != kind || !strings.Contains(err.Error(), text) {
		t.Fatalf("got %v, want an application exception of type %d with %q", err, kind, text)
	}
}

func wantDropped(t *testing.T, conn net.Conn) {
	t.Helper()
	if n, err := conn.Read(make([]byte, 1)); n > 0 || !isHangUp(err) {
		t.Fatalf("read %d bytes and %v, want %v or a reset", n, err, io.EOF)
	}
}

func BenchmarkEcho(b *testing.B) {
	text := strings.Repeat("x", 1024)
	run := func(options ServerOptions, callers int) func(*testing.B) {
		return func(b *testing.B) {
			conn := start(b, options).dial()
			b.ReportAllocs()
			b.ResetTimer()
			var running sync.WaitGroup
			for range callers {
				running.Go(func() {
					for range b.N / callers {
						if err := echo(b.Context(), conn, text); err != nil {
							b.Error(err)
							return
						}
					}
				})
			}
			running.Wait()
		}
	}
	b.Run("in order", run(ServerOptions{}, 1))
	b.Run("pipelined, 1 caller", run(ServerOptions{Pipelined: true}, 1))
	b.Run("pipelined, 64 callers", run(ServerOptions{Pipelined: true}, 64))
}
