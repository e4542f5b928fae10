// Package testcluster runs a whole cluster inside a test's own process, where
// the race detector sees it: real nodes and a real manager, on loopback ports.
package testcluster

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"golang.org/x/sync/errgroup"

	"github.com/acazoo/acazoo/cm"
	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/node"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/ring"
)

// Cluster is three nodes, each with a replica of every group.
type Cluster struct {
	// Thrift and RPC hold the nodes' addresses.
	Thrift, RPC []string

	dir     string
	ports   io.Closer
	stop    context.CancelFunc
	running *errgroup.Group
}

// Start returns once the groups serve. Settings are for the nodes, as KEY=VALUE.
func Start(groups int, partitioner ring.Partitioner, settings ...string) (*Cluster, error) {
	return StartOn([3]vfs.FS{}, groups, partitioner, settings...)
}

// StartOn is Start with a disk for each node.
func StartOn(disks [3]vfs.FS, groups int, partitioner ring.Partitioner, settings ...string) (_ *Cluster, err error) {
	port, ports, err := testkit.ClaimPorts()
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	c := &Cluster{ports: ports, stop: stop}
	c.running, ctx = errgroup.WithContext(ctx)
	defer func() {
		if err != nil {
			err = errors.Join(err, c.Close())
		}
	}()
	if c.dir, err = os.MkdirTemp("", "acazoo-test"); err != nil {
		return nil, err
	}
	address := testkit.Loopback(port + config.ManagerPort)
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, err
	}
	logger := slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: slog.LevelError}))
	c.running.Go(func() error {
		return cm.Serve(ctx, listener, cm.Options{ClusterName: "test", Partitioner: partitioner, Dir: filepath.Join(c.dir, "cm"), Logger: logger})
	})
	members := []string{"n1", "n2", "n3"}
	for i, name := range members {
		n, err := config.LoadNode("", append([]string{
			"name=" + name, "data=" + filepath.Join(c.dir, name), fmt.Sprint("port=", port+i*config.PortSpan), "cm=" + address,
			"request_timeout=" + testkit.Patience.String(),
		}, settings...))
		if err != nil {
			return nil, err
		}
		c.Thrift, c.RPC = append(c.Thrift, n.Address(config.ThriftPort)), append(c.RPC, n.Address(config.RPCPort))
		c.running.Go(func() error { return node.Run(ctx, n, disks[i], logger) })
	}
	return c, form(ctx, address, groups, members)
}

func form(ctx context.Context, address string, groups int, members []string) (err error) {
	ctx, cancel := context.WithTimeout(ctx, testkit.Patience)
	defer cancel()
	manager := native.NewRemote(address, native.Credentials{})
	defer manager.Close()
	for cluster := (*layout.Cluster)(nil); cluster == nil || len(cluster.Nodes) < len(members); {
		if cluster, err = manager.Describe(ctx, cluster, time.Second); ctx.Err() != nil {
			return errors.Join(err, ctx.Err())
		}
	}
	for i := 0; i < groups && err == nil; i++ {
		_, err = manager.Change(ctx, layout.Change{AddGroup: &layout.Group{Name: fmt.Sprint("g", i+1), Members: members}}, testkit.Patience)
	}
	return err
}

// Close stops the cluster and removes its data.
func (c *Cluster) Close() error {
	c.stop()
	return errors.Join(c.running.Wait(), c.ports.Close(), os.RemoveAll(c.dir))
}
