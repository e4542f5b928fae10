package sim

import (
	"context"
	"errors"
	"net"
	"sync"
	"time"
)

// network joins machines by connections that delay, and that a partition holds up
// in one direction.
type network struct {
	mu        sync.Mutex
	listeners map[string]*listener
	// blocked has a channel for each blocked direction, which healing closes.
	blocked map[[2]string]chan struct{}
	pumps   sync.WaitGroup
}

func (n *network) block(from, to string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.blocked[[2]string{from, to}] == nil {
		n.blocked[[2]string{from, to}] = make(chan struct{})
	}
}

func (n *network) heal() {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, healed := range n.blocked {
		close(healed)
	}
	clear(n.blocked)
}

// listener lasts for one run of a machine, and so do its connections.
type listener struct {
	name     string
	alive    context.Context
	accepted chan net.Conn
	closed   chan struct{}
}

func (n *network) listen(alive context.Context, name string) *listener {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.listeners[name] = &listener{name, alive, make(chan net.Conn), make(chan struct{})}
	return n.listeners[name]
}

func (l *listener) Addr() net.Addr { return &net.UnixAddr{Name: l.name} }

func (l *listener) Close() error {
	close(l.closed)
	return nil
}

func (l *listener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.accepted:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

func (n *network) dial(ctx context.Context, from *listener, address string) (net.Conn, error) {
	n.mu.Lock()
	to := n.listeners[address]
	n.mu.Unlock()
	if to == nil || to.alive.Err() != nil || from.alive.Err() != nil {
		return nil, errors.New("connection refused")
	}
	near, nearWire := net.Pipe()
	far, farWire := net.Pipe()
	select {
	case to.accepted <- far:
	case <-to.closed:
		return nil, net.ErrClosed
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	open, hangUp := context.WithCancel(from.alive)
	forget := context.AfterFunc(to.alive, hangUp)
	context.AfterFunc(open, func() { _, _, _ = forget(), nearWire.Close(), farWire.Close() })
	n.pumps.Go(func() { n.pump(open, from, to, nearWire, farWire); hangUp() })
	n.pumps.Go(func() { n.pump(open, to, from, farWire, nearWire); hangUp() })
	return near, nil
}

func (n *network) pump(open context.Context, from, to *listener, in, out net.Conn) {
	buffer := make([]byte, 8<<10)
	for {
		size, err := in.Read(buffer)
		// Nothing that a machine says after its crash may get out.
		if err != nil || from.alive.Err() != nil {
			return
		}
		time.Sleep(time.Millisecond)
		n.mu.Lock()
		healed := n.blocked[[2]string{from.name, to.name}]
		n.mu.Unlock()
		if healed != nil {
			select {
			case <-healed:
			case <-open.Done():
			}
		}
		if _, err := out.Write(buffer[:size]); err != nil {
			return
		}
	}
}
