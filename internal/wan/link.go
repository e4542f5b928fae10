package wan

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/acazoo/acazoo/internal/pause"
)

// A direction of a connection has up to maxChunks of chunkBytes on their way.
const chunkBytes, maxChunks = 32 << 10, 1024

// Link is a proxy that delays all bytes.
type Link struct {
	RoundTrip time.Duration
	// Reaches says whether an address can be reached now. To any other, nothing is connected,
	// and a connection that is open falls silent.
	Reaches func(address string) bool
}

// Serve runs the proxy until ctx ends, and closes the listener.
func (l Link) Serve(ctx context.Context, listener net.Listener) {
	var connections sync.WaitGroup
	defer connections.Wait()
	context.AfterFunc(ctx, func() { _ = listener.Close() })
	for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
		connections.Go(func() { l.relay(ctx, near) })
	}
}

func (l Link) relay(ctx context.Context, near net.Conn) {
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	context.AfterFunc(ctx, func() { _ = near.Close() })
	request, err := http.ReadRequest(bufio.NewReader(io.LimitReader(near, chunkBytes)))
	if err != nil || request.Method != http.MethodConnect || !l.Reaches(request.Host) {
		fmt.Fprint(near, "HTTP/1.1 403 Forbidden\r\n\r\n")
		return
	}
	far, err := new(net.Dialer).DialContext(ctx, "tcp", request.Host)
	if pause.For(ctx, l.RoundTrip) != nil || err != nil {
		fmt.Fprint(near, "HTTP/1.1 502 Bad Gateway\r\n\r\n")
		hangUp()
	}
	if err != nil {
		return
	}
	context.AfterFunc(ctx, func() { _ = far.Close() })
	fmt.Fprint(near, "HTTP/1.1 200 OK\r\n\r\n")
	var directions sync.WaitGroup
	directions.Go(func() { l.carry(ctx, near, far, request.Host); hangUp() })
	directions.Go(func() { l.carry(ctx, far, near, request.Host); hangUp() })
	directions.Wait()
}

func (l Link) carry(ctx context.Context, from, to net.Conn, address string) {
	type chunk struct {
		bytes []byte
		due   time.Time
	}
	chunks := make(chan chunk, maxChunks)
	go func() {
		defer close(chunks)
		for buffer := make([]byte, chunkBytes); ; {
			n, err := from.Read(buffer)
			if err != nil {
				return
			}
			select {
			case chunks <- chunk{bytes.Clone(buffer[:n]), time.Now().Add(l.RoundTrip / 2)}:
			case <-ctx.Done():
			}
		}
	}()
	for c := range chunks {
		for wait := time.Until(c.due); pause.For(ctx, wait) == nil && !l.Reaches(address); {
			wait = 10 * time.Millisecond
		}
		if _, err := to.Write(c.bytes); err != nil {
			return
		}
	}
}
