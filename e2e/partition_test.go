package e2e

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"regexp"
	"sync"
	"testing"

	"github.com/acazoo/acazoo/internal/testkit"
)

// relayHost is where nodes tell others to reach them. They listen on 127.0.0.1.
const relayHost = "127.0.0.2"

// anyone stands for the far end of a native connection, which does not say who it is.
const anyone = "*"

// switchboard relays all connections to the nodes. A blocked direction holds its
// bytes back, as a network does that drops packets for a while.
type switchboard struct {
	t       *testing.T
	ctx     context.Context
	mu      sync.Mutex
	blocked map[[2]string]chan struct{}
}

func newSwitchboard(t *testing.T) *switchboard {
	probe, err := net.Listen("tcp", relayHost+":0")
	if err != nil {
		testkit.Missing(t, "the loopback address "+relayHost)
	}
	testkit.Check(t, probe.Close())
	return &switchboard{t: t, ctx: t.Context(), blocked: map[[2]string]chan struct{}{}}
}

func (s *switchboard) block(from, to string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.blocked[[2]string{from, to}] == nil {
		s.blocked[[2]string{from, to}] = make(chan struct{})
	}
}

func (s *switchboard) heal() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, healed := range s.blocked {
		close(healed)
	}
	clear(s.blocked)
}

// serve relays a node's native and peer ports.
func (s *switchboard) serve(node string, port int) {
	for offset := 1; offset <= 2; offset++ {
		listener := testkit.Listen(s.t, fmt.Sprint(relayHost, ":", port+offset))
		context.AfterFunc(s.ctx, func() { _ = listener.Close() })
		go func() {
			for near, err := listener.Accept(); err == nil; near, err = listener.Accept() {
				go s.relay(near, node, testkit.Loopback(port+offset))
			}
		}()
	}
}

var dialler = regexp.MustCompile(`"from":"(\w+)"`)

func (s *switchboard) relay(near net.Conn, node, address string) {
	defer func() { _ = near.Close() }()
	far, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	defer func() { _ = far.Close() }()
	in, from := bufio.NewReader(near), anyone
	_, _ = in.Peek(1)
	if hello, _ := in.Peek(in.Buffered()); dialler.Match(hello) {
		from = string(dialler.FindSubmatch(hello)[1])
	}
	go func() {
		_, _ = io.Copy(gate{s, [2]string{from, node}, far}, in)
		_ = far.Close()
	}()
	_, _ = io.Copy(gate{s, [2]string{node, from}, near}, far)
}

type gate struct {
	*switchboard
	direction [2]string
	out       io.Writer
}

func (g gate) Write(p []byte) (int, error) {
	g.mu.Lock()
	healed := g.blocked[g.direction]
	g.mu.Unlock()
	if healed != nil {
		select {
		case <-healed:
		case <-g.ctx.Done():
		}
	}
	return g.out.Write(p)
}
