// Package cm is the configuration manager. It keeps a cluster's nodes, groups,
// ring and schema, in ZooKeeper or in a file, and publishes them.
//
// It decides, and each group's log enforces. No read, write or election waits
// for it, so a manager that is down costs only the ability to make changes.
package cm

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/registry"
	"github.com/acazoo/acazoo/internal/registry/filestore"
	"github.com/acazoo/acazoo/internal/registry/zkstore"
	"github.com/acazoo/acazoo/internal/rpc"
	"github.com/acazoo/acazoo/ring"
)

// Options configure a manager. Exactly one of ZooKeeper and Dir is set.
type Options struct {
	// ClusterName and Partitioner are for a new cluster. An existing one must match them.
	// The default name is acazoo.
	ClusterName string
	Partitioner ring.Partitioner

	// ZooKeeper lists the servers of an ensemble. Several managers may share it.
	ZooKeeper []string
	// ZooKeeperRoot is the znode that holds the cluster. The default is /acazoo.
	ZooKeeperRoot string
	// SessionTimeout is that of the ZooKeeper session. The default is ten seconds.
	SessionTimeout time.Duration
	// ZooKeeperUser and ZooKeeperPassword, if set, are a digest identity. Others can
	// then read the cluster's znodes, but not change them.
	ZooKeeperUser, ZooKeeperPassword string
	// ZooKeeperTLS, if set, secures the connection to ZooKeeper.
	ZooKeeperTLS *tls.Config

	// Dir is a folder in which one manager keeps the state instead.
	Dir string

	// RebuildFrom, if set, lists the native addresses of nodes. A store that has lost the
	// cluster, or has an older state of it, is then filled in from theirs.
	RebuildFrom []string

	// Address is where others reach the listener. The default is its own address.
	Address string
	// TLS, if set, holds the manager's certificate, and as RootCAs the cluster's
	// authority. Only callers with a certificate from that are served.
	TLS    *tls.Config
	Logger *slog.Logger
}

// Serve runs a manager on the listener, which it closes, until ctx ends. It
// waits for a store that cannot be reached, and creates the cluster in an empty one.
func Serve(ctx context.Context, listener net.Listener, o Options) (err error) {
	defer func() { _ = listener.Close() }()
	o.Logger, o.ClusterName = cmp.Or(o.Logger, slog.Default()), cmp.Or(o.ClusterName, layout.DefaultName)
	if _, err := o.Partitioner.MarshalText(); err != nil {
		return err
	}
	store, err := openStore(o)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, store.Close()) }()

	listener = rpc.Secure(listener, o.TLS, tls.RequireAndVerifyClientCert)
	m := &manager{store: store, logger: o.Logger, writing: make(chan struct{}, 1)}
	server := native.NewManagerServer(m, o.Logger)
	served := make(chan error, 1)
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	go func() {
		served <- server.Serve(listener)
		stop()
	}()
	defer func() {
		_ = server.Close() // the listener is closed above in any case
		err = errors.Join(err, <-served)
	}()

	if err := m.open(ctx, o); err != nil || ctx.Err() != nil {
		return err
	}
	address := cmp.Or(o.Address, listener.Addr().String())
	store.Register(address)
	o.Logger.Info("serving", "cm", address)
	m.follow(ctx)
	return nil
}

func openStore(o Options) (registry.Store, error) {
	switch {
	case (len(o.ZooKeeper) == 0) == (o.Dir == ""):
		return nil, errors.New("a configuration manager needs either ZooKeeper servers or a data folder")
	case o.Dir != "":
		return filestore.Open(o.Dir)
	}
	return zkstore.Open(zkstore.Options{
		Servers: o.ZooKeeper, Root: o.ZooKeeperRoot, SessionTimeout: o.SessionTimeout, Logger: o.Logger,
		User: o.ZooKeeperUser, Password: o.ZooKeeperPassword, TLS: o.ZooKeeperTLS,
	})
}
