package rpc

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

// shortStall replaces stallTimeout where a test waits for it.
const shortStall = 50 * time.Millisecond

func readSequence(t *testing.T, raw *socket) int32 {
	t.Helper()
	frame, err := raw.readFrame()
	must(t, err)
	h, _, err := splitHeader(frame)
	must(t, err)
	if h.kind != thrift.REPLY {
		t.Fatalf("got %q, want a reply", frame)
	}
	return h.sequence
}

func TestServesTheLibrarysClient(t *testing.T) {
	inBothModes(t, func(t *testing.T, options ServerOptions) {
		config := &thrift.TConfiguration{TBinaryStrictRead: new(true)}
		transport := thrift.NewTFramedTransportConf(thrift.NewTSocketFromConnConf(start(t, options).dialRaw().Conn, config), config)
		protocol := thrift.NewTBinaryProtocolConf(transport, config)
		client := thrift.NewTStandardClient(protocol, protocol)
		for _, size := range []int{0, 1, readBufferBytes, 3 << 20, 1} {
			must(t, echo(t.Context(), client, strings.Repeat("0123456", size)[:size]))
		}
	})
}

func TestRequestsSentTogetherRunInOrder(t *testing.T) {
	f := start(t, ServerOptions{})
	raw := f.dialRaw()
	must(t, raw.writeFrames(slices.Concat(echoFrame(1, "hold"), echoFrame(2, "b"), echoFrame(3, "c"))))
	await(t, f.held)
	close(f.release)
	for want := int32(1); want <= 3; want++ {
		if got := readSequence(t, raw); got != want {
			t.Fatalf("got reply %d, want %d", got, want)
		}
	}
}

func TestPipelinedRequestsOvertake(t *testing.T) {
	f := start(t, ServerOptions{Pipelined: true})
	conn := f.dial()
	slow := echoInBackground(t.Context(), conn, "hold")
	await(t, f.held)
	must(t, echo(t.Context(), conn, "fast"))
	close(f.release)
	must(t, await(t, slow))
}

func TestRunningRequestsAreLimited(t *testing.T) {
	f := start(t, ServerOptions{Pipelined: true})
	raw := f.dialRaw()
	must(t, raw.writeFrames(append(bytes.Repeat(echoFrame(1, "hold"), maxRunningRequests), echoFrame(2, "extra")...)))
	for range maxRunningRequests {
		await(t, f.held)
	}
	f.release <- struct{}{}
	if first, second := readSequence(t, raw), readSequence(t, raw); first != 1 || second != 2 {
		t.Fatalf("got replies %d and %d: the extra request did not wait for a place", first, second)
	}
}

func TestStuckPipelineIsDropped(t *testing.T) {
	f := startOn(t, listen(t), ServerOptions{Pipelined: true}, 10*shortStall)
	raw := f.dialRaw()
	must(t, raw.writeFrames(bytes.Repeat(echoFrame(1, "hold"), maxRunningRequests+1)))
	for range maxRunningRequests {
		await(t, f.cancelled)
	}
}

func TestHangingUpCancelsPipelinedHandlers(t *testing.T) {
	f := start(t, ServerOptions{Pipelined: true})
	raw := f.dialRaw()
	must(t, raw.writeFrames(echoFrame(1, "hold")))
	await(t, f.held)
	must(t, raw.Close())
	await(t, f.cancelled)
}

func TestCloseCancelsHandlersAndWaits(t *testing.T) {
	inBothModes(t, func(t *testing.T, options ServerOptions) {
		f := start(t, options)
		idle := f.dialRaw()
		call := echoInBackground(t.Context(), f.dial(), "hold")
		await(t, f.held)
		must(t, f.server.Close())
		if len(f.cancelled) != 1 {
			t.Error("Close returned before the handler")
		}
		if err := await(t, call); err == nil || errors.Is(err, ErrNotSent) {
			t.Errorf("the interrupted call returned %v", err)
		}
		wantDropped(t, idle)
	})
}

func TestServeAfterCloseClosesTheListener(t *testing.T) {
	server, listener := NewServer(nil, ServerOptions{}), listen(t)
	must(t, server.Close())
	must(t, server.Serve(listener))
	if _, err := listener.Accept(); !errors.Is(err, net.ErrClosed) {
		t.Fatalf("Accept returned %v", err)
	}
}

func TestServeReportsAListenerClosedByOthers(t *testing.T) {
	listener := listen(t)
	must(t, listener.Close())
	if err := NewServer(nil, ServerOptions{}).Serve(listener); !errors.Is(err, net.ErrClosed) {
		t.Fatalf("Serve returned %v", err)
	}
}

func TestFailedRequestsLeaveTheConnectionUsable(t *testing.T) {
	inBothModes(t, func(t *testing.T, options ServerOptions) {
		options.MaxFrameBytes = 1024
		ctx, conn := t.Context(), start(t, options).dial()
		noArguments, result := &cassandra.CassandraDescribeVersionArgs{}, &cassandra.CassandraSystemDropKeyspaceResult{}

		_, err := conn.Call(ctx, "levitate", noArguments, result)
		wantException(t, err, thrift.UNKNOWN_METHOD, "levitate")
		_, err = conn.Call(ctx, echoMethod, noArguments, result)
		wantException(t, err, thrift.PROTOCOL_ERROR, "Keyspace")
		wantException(t, echo(ctx, conn, "panic"), thrift.INTERNAL_ERROR, "as requested")
		wantException(t, echo(ctx, conn, "inflate"), thrift.INTERNAL_ERROR, "the limit is 1024")
		must(t, echo(ctx, conn, "still there"))
	})
}

func TestGarbageDropsOnlyItsConnection(t *testing.T) {
	inBothModes(t, func(t *testing.T, options ServerOptions) {
		options.MaxFrameBytes = 1024
		f := start(t, options)
		bystander := f.dial()
		for name, garbage := range map[string]string{
			"HTTP":            "GET / HTTP/1.1\r\n\r\n",
			"unframed":        string(echoFrame(1, "a")[lengthBytes:]),
			"not strict":      "\x00\x00\x00\x0b\x00\x00\x00\x01a\x01\x00\x00\x00\x01\x00",
			"empty frame":     "\x00\x00\x00\x00",
			"cut-off header":  "\x00\x00\x00\x08\x80\x01\x00\x01\x7f\xff\xff\xff",
			"oversized frame": string(echoFrame(1, strings.Repeat("x", 1024))),
		} {
			t.Run(name, func(t *testing.T) {
				raw := f.dialRaw()
				must(t, raw.writeFrames([]byte(garbage)))
				wantDropped(t, raw)
			})
		}
		must(t, echo(t.Context(), bystander, "unharmed"))
	})
}

func TestOversizedRequestIsToldTheSetting(t *testing.T) {
	f := start(t, ServerOptions{MaxFrameBytes: 1024, FrameSetting: "frame_size"})
	conn, err := Dialer(nil).Open(t.Context(), f.address, DefaultMaxFrameBytes, nil)
	must(t, err)
	defer func() { must(t, conn.Close()) }()
	for _, size := range []int{1024, 8 << 20} {
		wantException(t, echo(t.Context(), conn, strings.Repeat("x", size)), thrift.PROTOCOL_ERROR, "the limit is 1024 (frame_size)")
		must(t, echo(t.Context(), conn, "still there"))
	}
	wantException(t, echo(t.Context(), conn, "inflate"), thrift.INTERNAL_ERROR, "(frame_size)")

	raw := f.dialRaw()
	must(t, raw.writeFrames([]byte("GET / HTTP/1.1\r\n\r\n")))
	wantDropped(t, raw)
}

func TestOnlyUnfinishedFramesTimeOut(t *testing.T) {
	f := startOn(t, listen(t), ServerOptions{}, 5*shortStall)
	idle := f.dial()
	must(t, echo(t.Context(), idle, strings.Repeat("x", 2*readBufferBytes))) // sets and clears a deadline
	for _, sent := range []int{2, lengthBytes + 2} {
		raw := f.dialRaw()
		must(t, raw.writeFrames(echoFrame(1, "a")[:sent]))
		wantDropped(t, raw)
	}
	must(t, echo(t.Context(), idle, "still there"))
}

func TestClientThatNeverReadsIsDropped(t *testing.T) {
	inBothModes(t, func(t *testing.T, options ServerOptions) {
		raw := startOn(t, listen(t), options, shortStall).dialRaw()
		requests := bytes.Repeat(echoFrame(1, "inflate"), 100)
		var err error
		for err == nil {
			_, err = raw.Write(requests)
		}
		if !isHangUp(err) {
			t.Fatalf("writing ended with %v, want a reset", err)
		}
	})
}

func TestDeclaredLengthCostsLittleMemory(t *testing.T) {
	const declared = 1 << 30
	near, far := net.Pipe()
	go func() {
		_, _ = far.Write(binary.BigEndian.AppendUint32(nil, declared))
		_, _ = far.Write([]byte("little"))
		_ = far.Close()
	}()
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := newSocket(near, declared, patience).readFrame()
	runtime.ReadMemStats(&after)
	if spent := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, io.ErrUnexpectedEOF) || spent > 1<<20 {
		t.Fatalf("got %v after allocating %d bytes", err, spent)
	}
}

func TestConnectionsAreLimited(t *testing.T) {
	f := start(t, ServerOptions{MaxConnections: 1})
	first := f.dial()
	must(t, echo(t.Context(), first, "admitted"))
	wantDropped(t, f.dialRaw())
	must(t, first.Close())
	eventually(t, func() bool { return echo(t.Context(), f.dial(), "next") == nil })
}

// exhaustedListener fails a few times before it works.
type exhaustedListener struct {
	net.Listener
	failures int
}

func (l *exhaustedListener) Accept() (net.Conn, error) {
	if l.failures > 0 {
		l.failures--
		return nil, syscall.EMFILE
	}
	return l.Listener.Accept()
}

func TestAcceptErrorsAreSurvived(t *testing.T) {
	f := startOn(t, &exhaustedListener{listen(t), 3}, ServerOptions{}, stallTimeout)
	must(t, echo(t.Context(), f.dial(), "at last"))
}
