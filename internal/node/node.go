// Package node is one server process: its listeners, and the replicas that it hosts.
package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"slices"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/internal/auth"
	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/events"
	"github.com/acazoo/acazoo/internal/folder"
	"github.com/acazoo/acazoo/internal/metrics"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/thriftapi"
)

// node is the parts of a running process.
type node struct {
	config   config.Node
	fs       vfs.FS
	logger   *slog.Logger
	users    *auth.Users
	events   events.Log
	metrics  *metrics.Metrics
	record   *record
	managers *managers
	router   *route.Router
	host     *host
	// site is nil unless the cluster is one of several.
	site *site
	// closers undo the start, and are run from last to first.
	closers []io.Closer
}

// Run serves until ctx ends, and then hands over the groups that it leads. The
// replicas are kept on fs, or if that is nil, on the real disk. It takes charge
// of the process's garbage collector.
func Run(ctx context.Context, settings config.Node, fs vfs.FS, logger *slog.Logger) error {
	n := &node{config: settings, fs: cmp.Or(fs, vfs.Default), logger: logger}
	n.metrics = metrics.New(n.sample)
	err := n.start(ctx)
	if ctx.Err() != nil {
		err = nil
	} else if err == nil {
		logger.Info("serving", "thrift", settings.Address(config.ThriftPort), "rpc", settings.Address(config.RPCPort))
		<-ctx.Done()
		n.host.stepDown()
	}
	for _, closer := range slices.Backward(n.closers) {
		if closeErr := closer.Close(); !errors.Is(closeErr, net.ErrClosed) {
			err = errors.Join(err, closeErr)
		}
	}
	return err
}

func (n *node) start(ctx context.Context) (err error) {
	if n.config.UsersFile != "" {
		if n.users, err = auth.Load(n.config.UsersFile); err != nil {
			return fmt.Errorf("setting users: %w", err)
		}
		n.background(n.followUsers)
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
	n.managers = newManagers(n.config.Managers, n.credentials())
	n.closers = append(n.closers, closerFunc(n.managers.close))
	cluster, err := n.join(ctx)
	if err != nil {
		return err
	}

	local := service{n}
	n.router = route.New(cluster, route.Options{
		Timeout: n.config.RequestTimeout, Credentials: n.credentials(), Local: local, Self: n.config.Name, Accept: n.record.save,
	})
	if n.closers = append(n.closers, closerFunc(n.router.Close)); n.config.Geo.Site != "" {
		n.site = n.newSite()
	}
	n.host = newHost(n, listeners[config.PeerPort])
	n.closers = append(n.closers, n.host)
	if err := n.host.start(); err != nil {
		return err
	}
	if n.site != nil {
		n.background(n.establishSite)
	}
	n.background(append(n.followers(), n.stayRegistered, n.host.run, n.host.watchSpace, n.limitMemory)...)

	n.serve(listeners[config.RPCPort], native.NewServer(local, n.users, n.metrics.Calls("native"), n.logger))
	anonymous, login := n.thriftAccess()
	n.serve(listeners[config.ThriftPort], thriftapi.NewServer(anonymous, thriftapi.Options{
		MaxFrameBytes: int(n.config.MaxFrameSize), MaxConnections: n.config.MaxConnections,
		MaxReplyBytes: int(n.config.MaxReplySize), MaxMultigetKeys: n.config.MaxMultigetKeys,
		TimelineOneReads: n.config.OneReads == config.Timeline, Login: login, OnCall: n.metrics.Calls("cassandra"), Logger: n.logger,
	}))
	n.serve(listeners[config.HTTPPort], n.newHTTPServer())
	return nil
}

// credentials are the node's own: its certificate, if it has one.
func (n *node) credentials() native.Credentials { return native.Credentials{TLS: n.config.TLS} }

func (n *node) followUsers(ctx context.Context) {
	outage := route.Outage{Logger: n.logger, What: "the users file"}
	for ; ctx.Err() == nil; rest(ctx) {
		outage.Report(n.users.Reload())
	}
}

func (n *node) background(tasks ...func(context.Context)) {
	n.closers = append(n.closers, closerFunc(runUntilStopped(tasks...)))
}

// runUntilStopped starts the tasks. The result cancels them, and waits for them to end.
func runUntilStopped(tasks ...func(context.Context)) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	for _, task := range tasks {
		running.Go(func() { task(ctx) })
	}
	return func() {
		cancel()
		running.Wait()
	}
}

type server interface {
	Serve(net.Listener) error
	io.Closer
}

// serve runs a server until the node stops, which is the only way that it ends.
func (n *node) serve(listener net.Listener, s server) {
	n.background(func(context.Context) { _ = s.Serve(listener) })
	n.closers = append(n.closers, s)
}

type closerFunc func()

func (f closerFunc) Close() error {
	f()
	return nil
}
