package zab

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync"
	"time"
)

const (
	protocolVersion = 1

	handshakeTimeout  = 2 * time.Second
	maxHandshakeBytes = 4 << 10
	// maxHandshakes bounds the connections that have not yet said who they are.
	maxHandshakes = 256
)

type purpose string

const (
	forMessages purpose = "messages"
	forSnapshot purpose = "snapshot"
)

// hello opens every connection between members. Like the welcome that answers
// it, it is one frame of JSON, which any version can read.
type hello struct {
	Version  int      `json:"version"`
	Cluster  string   `json:"cluster"`
	Group    string   `json:"group"`
	Founders []string `json:"founders"`
	From     string   `json:"from"`
	To       string   `json:"to"`
	Purpose  purpose  `json:"purpose"`
	// Incarnations are those of From and To.
	Incarnations [2]string `json:"incarnations"`
}

type welcome struct {
	Refusal string `json:"refusal,omitempty"`
}

var errRefused = errors.New("refused")

// isRefusal reports whether one side has turned the other down, in the hello or in TLS.
func isRefusal(err error) bool {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	alert, isNetwork := errors.AsType[*net.OpError](err)
	return errors.Is(err, errRefused) || untrusted || isNetwork && alert.Op == "remote error"
}

// Transport is the listener that all the Nodes of one process share.
type Transport struct {
	cluster  string
	listener net.Listener

	ctx     context.Context
	stop    context.CancelFunc
	workers sync.WaitGroup

	mu    sync.Mutex
	nodes map[string]*Node
}

// NewTransport serves the listener until Close. It admits only members that
// give the same cluster name.
func NewTransport(cluster string, listener net.Listener) *Transport {
	t := &Transport{cluster: cluster, listener: listener, nodes: map[string]*Node{}}
	t.ctx, t.stop = context.WithCancel(context.Background())
	t.workers.Go(t.accept)
	return t
}

// Close closes the listener. The Nodes should be closed first.
func (t *Transport) Close() error {
	t.stop()
	err := t.listener.Close()
	t.workers.Wait()
	return err
}

func (t *Transport) add(n *Node) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.nodes[n.config.Group] != nil {
		return fmt.Errorf("group %s is already running here", n.config.Group)
	}
	t.nodes[n.config.Group] = n
	return nil
}

func (t *Transport) remove(n *Node) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.nodes[n.config.Group] == n { // it may be closed twice, and have a successor by then
		delete(t.nodes, n.config.Group)
	}
}

func (t *Transport) accept() {
	handshakes := make(chan struct{}, maxHandshakes)
	for t.ctx.Err() == nil {
		conn, err := t.listener.Accept()
		if err != nil {
			select { // out of file descriptors, perhaps
			case <-t.ctx.Done():
			case <-time.After(50 * time.Millisecond):
			}
			continue
		}
		handshakes <- struct{}{}
		t.workers.Go(func() {
			defer func() { <-handshakes }()
			if err := t.greet(conn); err != nil {
				_ = conn.Close()
			}
		})
	}
}

// greet answers a hello, and passes the connection to the Node that it is for.
func (t *Transport) greet(conn net.Conn) error {
	var h hello
	if err := handshake(t.ctx, conn, func() error { return receiveJSON(conn, &h) }); err != nil {
		return err
	}
	t.mu.Lock()
	defer t.mu.Unlock() // keeps the Node from closing until its worker has started
	n := t.nodes[h.Group]
	var from *link
	if n != nil {
		from = n.link(h.From)
	}
	if err := t.check(h, n, from); err != nil {
		return errors.Join(err, sendJSON(conn, welcome{err.Error()}))
	}
	if n == nil || n.ctx.Err() != nil {
		return errClosed // not running, which is no fault of the peer's
	}
	if err := sendJSON(conn, welcome{}); err != nil {
		return err
	}
	n.workers.Go(func() {
		if h.Purpose == forSnapshot {
			n.upload(conn, h.From)
			return
		}
		select {
		case from.accepted <- conn:
		case <-from.ctx.Done():
			_ = conn.Close()
		}
	})
	return nil
}

// check refuses peers whose idea of the group differs, as their quorums might
// not meet this member's.
func (t *Transport) check(h hello, n *Node, from *link) error {
	switch {
	case h.Version != protocolVersion:
		return fmt.Errorf("it speaks version %d of the peer protocol, not %d", protocolVersion, h.Version)
	case h.Cluster != t.cluster:
		return fmt.Errorf("it belongs to cluster %q, not %q", t.cluster, h.Cluster)
	case n == nil:
		return nil
	case h.To != n.config.Self:
		return fmt.Errorf("it is %q, not %q", n.config.Self, h.To)
	case !slices.Equal(h.Founders, n.founders()):
		return fmt.Errorf("its group began with the members %q, not %q", n.founders(), h.Founders)
	case from == nil:
		return fmt.Errorf("it has not heard of a member %q", h.From)
	case h.Incarnations != [2]string{from.member.Load().Incarnation, *n.incarnation.Load()}:
		return errors.New("one of the two has started afresh, and the other has not heard of that or is its earlier self")
	}
	return nil
}

func (n *Node) founders() []string { return slices.Sorted(slices.Values(n.config.Founders)) }

func (t *Transport) dial(ctx context.Context, l *link, purpose purpose) (net.Conn, error) {
	n, peer := l.node, l.member.Load()
	dialing, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	conn, err := n.config.Dial(dialing, peer.Address)
	if err != nil {
		return nil, err
	}
	err = handshake(ctx, conn, func() error {
		h := hello{protocolVersion, t.cluster, n.config.Group, n.founders(), n.config.Self, l.peer, purpose, [2]string{*n.incarnation.Load(), peer.Incarnation}}
		if err := sendJSON(conn, h); err != nil {
			return err
		}
		var w welcome
		if err := receiveJSON(conn, &w); err != nil || w.Refusal == "" {
			return err
		}
		return fmt.Errorf("%w: %s", errRefused, w.Refusal)
	})
	if err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn, nil
}

// handshake runs exchange, and closes conn if that takes too long.
func handshake(ctx context.Context, conn net.Conn, exchange func() error) error {
	ctx, cancel := context.WithTimeout(ctx, handshakeTimeout)
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	return exchange()
}
