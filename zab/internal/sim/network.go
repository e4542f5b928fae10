package sim

import (
	"fmt"
	"time"

	"github.com/acazoo/acazoo/zab/internal/core"
)

// network joins every pair of nodes by a connection that keeps order until it
// breaks. What was in flight then is lost, or arrives among the traffic of the
// next connection.
type network struct {
	*world
	routes [][]route
}

// route is one direction between two nodes.
type route struct {
	blocked     bool
	connection  int
	lastArrival time.Duration
}

func newNetwork(w *world, size int) network {
	routes := make([][]route, size)
	for i := range routes {
		routes[i] = make([]route, size)
	}
	return network{w, routes}
}

func (net network) send(from *node, msg core.Message) {
	to := net.node(msg.To)
	r := &net.routes[from.index][to.index]
	wire := msg.Append(nil)
	_, _ = net.trace.Write(wire)
	if net.log != nil {
		entries := len(msg.Entries)
		msg.Entries = nil
		fmt.Fprintf(net.log, "%v %+v with %d entries, blocked: %t\n", net.now, msg, entries, r.blocked)
	}
	if r.blocked || to.member == nil {
		return
	}
	arrive := func() {
		received, err := core.ParseMessage(wire)
		if err != nil {
			net.fail("%v", err)
		}
		received.From = from.id
		to.input(func() { to.member.Receive(received) })
	}
	connection := r.connection
	r.lastArrival = max(r.lastArrival, net.now+net.latency())
	net.after(r.lastArrival-net.now, func() {
		switch {
		case r.connection == connection:
			arrive()
		case net.rough && net.chance(50):
			net.mark("message outlived its connection", to)
			net.after(net.upTo(3*tickInterval), arrive)
		}
	})
}

// sever breaks the connection between two nodes. Each learns of it after a
// while, unless the break is silent.
func (net network) sever(a, b *node, silent bool) {
	for _, ends := range [][2]*node{{a, b}, {b, a}} {
		r := &net.routes[ends[0].index][ends[1].index]
		r.connection++
		r.lastArrival = 0
		if !silent {
			ends[0].later(net.latency(), func() {
				ends[0].member.Disconnected(ends[1].id)
				ends[0].later(net.latency(), func() { ends[0].member.Connected(ends[1].id) })
			})
		}
	}
}

func (net network) block(from, to *node) { net.routes[from.index][to.index].blocked = true }

func (net network) cut(a, b *node) {
	net.block(a, b)
	net.block(b, a)
}

func (net network) isolate(n *node) {
	for _, other := range net.nodes {
		net.cut(n, other)
	}
}

func (net network) heal() {
	for _, routes := range net.routes {
		for i := range routes {
			routes[i].blocked = false
		}
	}
}
