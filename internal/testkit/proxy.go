package testkit

import (
	"context"
	"io"
	"net"
	"sync"
	"testing"
)

// Proxy passes loopback connections on to one server, until it is cut.
type Proxy struct {
	Address string

	mu sync.Mutex
	// link ends when the proxy is cut.
	link context.Context
	cut  context.CancelFunc
}

// StartProxy returns a proxy that ends with the test.
func StartProxy(t testing.TB, server string) *Proxy {
	listener := Listen(t, Loopback(0))
	p := &Proxy{Address: listener.Addr().String()}
	p.Mend()
	var workers sync.WaitGroup
	workers.Go(func() {
		for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
			workers.Go(func() { p.relay(near, server) })
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		p.Cut()
		workers.Wait()
	})
	return p
}

func (p *Proxy) relay(near net.Conn, server string) {
	p.mu.Lock()
	ctx, end := context.WithCancel(p.link)
	p.mu.Unlock()
	defer func() { end(); _ = near.Close() }()
	far, err := new(net.Dialer).DialContext(ctx, "tcp", server)
	if err != nil {
		return
	}
	go func() { _, _ = io.Copy(near, far); end() }()
	go func() { _, _ = io.Copy(far, near); end() }()
	<-ctx.Done()
	_ = far.Close()
}

// Cut closes all connections, and new ones as they come.
func (p *Proxy) Cut() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.cut()
}

// Mend lets connections through again.
func (p *Proxy) Mend() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.link, p.cut = context.WithCancel(context.Background())
}
