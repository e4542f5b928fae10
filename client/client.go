// Package client is the Go client of ACaZoo. It holds the ring, and sends each
// request straight to the leader of the group that owns its row.
//
// A request goes on trying, through elections and broken connections, until its
// context or Config.Timeout ends. A write is never applied twice. Reads are
// linearizable, unless they ask for [Timeline].
package client

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"sync"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/registry"
	"github.com/acazoo/acazoo/internal/registry/zkstore"
	"github.com/acazoo/acazoo/internal/route"
)

// Config says where the cluster is. It needs Nodes, ZooKeeper or both.
type Config struct {
	// Nodes lists native addresses, such as 127.0.0.1:9161, of which one must
	// answer. The client learns of the others, and of changes, from the cluster.
	Nodes []string

	// ZooKeeper lists the servers of the cluster's ensemble. The client then also
	// watches the ring there.
	ZooKeeper []string
	// ZooKeeperRoot is the znode that holds the cluster. The default is /acazoo.
	ZooKeeperRoot string
	// ZooKeeperTLS, if set, secures the connection to ZooKeeper.
	ZooKeeperTLS *tls.Config

	// TLS, if set, secures the connections to the nodes. Its RootCAs should hold
	// the cluster's authority.
	TLS *tls.Config
	// User and Password are for a cluster that has users. They need TLS.
	User, Password string

	// Dial, if set, opens the connections to nodes, such as through a proxy.
	Dial func(ctx context.Context, address string) (net.Conn, error)

	// Near names nodes, such as this site's observers, that timeline reads and streams try first.
	Near []string

	// Timeout ends a request whose context does not end sooner. The default is
	// ten seconds. In a scan it applies to each page.
	Timeout time.Duration
}

// Client is a connection to a cluster. It is safe for concurrent use, and one
// is enough for a program: its requests share a few connections to each node.
type Client struct {
	handle
	router *route.Router
	// open ends when the client is closed.
	open      context.Context
	stop      context.CancelFunc
	followers sync.WaitGroup
	zooKeeper registry.Store
}

// handle lets the packages that are built on a Client share its router.
type handle = route.Handle

// Connect finds the cluster. The context governs only the connecting.
func Connect(ctx context.Context, config Config) (_ *Client, err error) {
	if len(config.Nodes) == 0 && len(config.ZooKeeper) == 0 || config.Timeout < 0 {
		return nil, errors.New("client.Config needs Nodes or ZooKeeper, and a Timeout that is not negative")
	}
	c := &Client{}
	if len(config.ZooKeeper) > 0 {
		if c.zooKeeper, err = zkstore.Open(zkstore.Options{Servers: config.ZooKeeper, Root: config.ZooKeeperRoot, TLS: config.ZooKeeperTLS}); err != nil {
			return nil, err
		}
	}
	credentials := native.Credentials{TLS: config.TLS, User: config.User, Password: config.Password, Dial: config.Dial}
	cluster, err := c.discover(ctx, config.Nodes, credentials)
	if err != nil {
		return nil, errors.Join(err, c.closeZooKeeper())
	}
	c.router = route.New(cluster, route.Options{Timeout: config.Timeout, Credentials: credentials, Near: config.Near})
	c.handle = route.NewHandle(c.router)
	c.open, c.stop = context.WithCancel(context.Background())
	if len(config.Nodes) > 0 {
		c.follow(c.router.PollNodes)
	}
	if c.zooKeeper != nil {
		c.follow(func(ctx context.Context, known *layout.Cluster) (*layout.Cluster, error) {
			return registry.Next(ctx, c.zooKeeper, known)
		})
	}
	return c, nil
}

func (c *Client) discover(ctx context.Context, nodes []string, credentials native.Credentials) (*layout.Cluster, error) {
	if len(nodes) > 0 {
		if cluster, err := route.Discover(ctx, nodes, credentials); err == nil || errors.Is(err, ErrDenied) || c.zooKeeper == nil {
			return cluster, err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, route.DefaultTimeout)
	defer cancel()
	cluster, _, err := registry.Load(ctx, c.zooKeeper, nil)
	if err == nil && cluster == nil {
		err = errors.New("ZooKeeper holds no cluster at that root")
	}
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrUnavailable, err)
	}
	return cluster, nil
}

// follow can ignore failures: a stale ring costs a redirect, never a wrong answer.
func (c *Client) follow(source route.Source) {
	c.followers.Go(func() { c.router.Follow(c.open, source, func(error) {}) })
}

// Close closes the connections. Requests in progress fail, as do later ones.
func (c *Client) Close() error {
	c.stop()
	c.router.Close()
	c.followers.Wait()
	return c.closeZooKeeper()
}

func (c *Client) closeZooKeeper() error {
	if c.zooKeeper == nil {
		return nil
	}
	return c.zooKeeper.Close()
}
