package dev

import (
	"context"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/node"
	"github.com/acazoo/acazoo/internal/wan"
)

// linkPort is the offset of the proxy that delays the traffic between sites.
const linkPort = config.ManagerPort + 1

// site is one of the folder's clusters, also if that has only one. Nodes are numbered on from site to site.
type site struct {
	shape
	index int
	nodes []plannedNode
}

func siteName(index int) string { return fmt.Sprint("s", index+1) }

// suffix tells the files and znodes of a site's manager from the first one's.
func (s site) suffix() string {
	if s.index == 0 {
		return ""
	}
	return "-" + siteName(s.index)
}

// manyLoopbacks reports whether each node can have an address of its own,
// which Cassandra's clients need, as its ring entries carry no ports.
var manyLoopbacks = sync.OnceValue(func() bool {
	listener, err := net.Listen("tcp", "127.0.0.2:0")
	return err == nil && listener.Close() == nil
})

func (s shape) place(node int) config.Place {
	if manyLoopbacks() {
		return config.Place{Host: fmt.Sprint("127.0.0.", node+1), Port: s.Port}
	}
	return config.Place{Host: "127.0.0.1", Port: s.Port + node*config.PortSpan}
}

func (s site) managerAddress() string { return s.place(s.index * s.Nodes).Address(config.ManagerPort) }

// group deals the nodes out in turn, so groups share nodes only if there are too few.
func (s site) group(i int) *layout.Group {
	g := &layout.Group{Name: fmt.Sprint("g", i+1)}
	for member := range s.Replicas {
		g.Members = append(g.Members, s.nodes[(i*s.Replicas+member)%s.Nodes].Name)
	}
	return g
}

// siteAddresses returns SITE=HOST:PORT for every node.
func (s shape) siteAddresses() (listed []string) {
	for node := range s.Sites * s.Nodes {
		listed = append(listed, siteName(node/s.Nodes)+"="+s.place(node).Address(config.RPCPort))
	}
	return listed
}

func (s site) geoSettings(delayed bool) []string {
	if s.Sites == 0 {
		return nil
	}
	proxy := ""
	if delayed {
		proxy = s.place(0).Address(linkPort)
	}
	return []string{"geo.site=" + siteName(s.index), "geo.sites=" + strings.Join(s.siteAddresses(), ","), "geo.proxy=" + proxy}
}

// serveLink runs the proxy between the sites, which leads to their nodes and nowhere else.
func (s shape) serveLink(ctx context.Context, roundTrip time.Duration) error {
	listener, err := node.ListenOn(s.place(0).Address(linkPort))
	if err != nil {
		return err
	}
	listed := s.siteAddresses()
	wan.Link{RoundTrip: roundTrip, Reaches: func(address string) bool {
		return slices.ContainsFunc(listed, func(entry string) bool { return strings.HasSuffix(entry, "="+address) })
	}}.Serve(ctx, listener)
	return nil
}
