// Package node is one server process: its listeners, and the replicas that it hosts.
package node

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"path/filepath"
	"slices"

	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/folder"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/replica"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/thriftapi"
	"github.com/acazoo/acazoo/zab"
)

// node is the parts of a running process.
type node struct {
	config   config.Node
	logger   *slog.Logger
	cluster  *layout.Cluster
	replicas map[string]*replica.Replica
	// closers undo the start, and are run from last to first.
	closers []io.Closer
}

// Run serves until ctx ends.
func Run(ctx context.Context, settings config.Node, logger *slog.Logger) error {
	n := &node{config: settings, logger: logger, replicas: map[string]*replica.Replica{}}
	err := n.start()
	if err == nil {
		logger.Info("serving", "thrift", settings.Address(config.ThriftPort), "rpc", settings.Address(config.RPCPort))
		<-ctx.Done()
	}
	for _, closer := range slices.Backward(n.closers) {
		if closeErr := closer.Close(); !errors.Is(closeErr, net.ErrClosed) {
			err = errors.Join(err, closeErr)
		}
	}
	return err
}

func (n *node) start() (err error) {
	if n.cluster, err = n.config.Layout(); err != nil {
		return err
	}
	lock, err := folder.Lock(n.config.Data)
	if err != nil {
		return err
	}
	n.closers = append(n.closers, lock)
	listeners, err := Listen(n.config)
	if err != nil {
		return err
	}
	for _, listener := range listeners {
		n.closers = append(n.closers, listener)
	}
	if err := claimFolder(n.config, n.cluster); err != nil {
		return err
	}
	if err := n.openReplicas(listeners[config.PeerPort]); err != nil {
		return err
	}

	local := service{n}
	router := route.New(n.cluster, route.Options{Timeout: n.config.RequestTimeout, Local: local, Self: n.config.Name})
	n.closers = append(n.closers, closerFunc(router.Close))
	n.serve(listeners[config.RPCPort], native.NewServer(local, n.logger))
	n.serve(listeners[config.ThriftPort], thriftapi.NewServer(&backend{router: router}, thriftapi.Options{
		MaxFrameBytes: int(n.config.MaxFrameSize), MaxConnections: n.config.MaxConnections, Logger: n.logger,
	}))
	n.serve(listeners[config.HTTPPort], newHTTPServer())
	return nil
}

func (n *node) openReplicas(peerListener net.Listener) error {
	cache, transport := lsm.NewCache(int64(n.config.CacheSize)), zab.NewTransport(n.cluster.Name, peerListener)
	n.closers = append(n.closers, closerFunc(cache.Close), transport)
	for _, group := range n.cluster.Groups {
		logger := n.logger.With("group", group.Name)
		options := replica.Options{
			Dir: filepath.Join(n.config.Data, "groups", group.Name), Transport: transport,
			Log: zab.Config{
				Group: group.Name, Self: n.config.Name, Logger: logger,
				ElectionTimeout: n.config.ElectionTimeout, RetentionBytes: int64(n.config.LogRetention),
			},
			Store: lsm.Options{
				Partitioner: n.cluster.Partitioner, Cache: cache, MemtableBytes: int64(n.config.MemtableSize), Logger: logger,
			},
		}
		if n.config.Durability == config.Periodic {
			options.Log.SyncInterval = n.config.SyncInterval
		}
		for _, member := range group.Members {
			options.Log.Members = append(options.Log.Members, zab.Member{Name: member, Address: n.cluster.Node(member).Peer})
		}
		r, err := replica.Open(options)
		if err != nil {
			return err
		}
		n.replicas[group.Name], n.closers = r, append(n.closers, r)
	}
	return nil
}

type server interface {
	Serve(net.Listener) error
	io.Closer
}

// serve runs a server until the node stops, which is the only way that it ends.
func (n *node) serve(listener net.Listener, s server) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		_ = s.Serve(listener)
	}()
	n.closers = append(n.closers, closerFunc(func() { <-done }), s)
}

type closerFunc func()

func (f closerFunc) Close() error {
	f()
	return nil
}
