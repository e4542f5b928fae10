package dev

import (
	"context"
	"crypto/tls"
	"fmt"
	"log/slog"
	"net"
	"path/filepath"
	"strings"
	"time"

	"github.com/acazoo/acazoo/cm"
	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
)

const (
	zooKeeperPatience = 10 * time.Second
	changePatience    = time.Minute
	pollInterval      = 20 * time.Millisecond
)

// serveManager runs the configuration manager in this process.
func serveManager(ctx context.Context, listener net.Listener, dir string, s shape, secure *tls.Config, logger *slog.Logger) error {
	o := cm.Options{ClusterName: config.DefaultClusterName, Partitioner: s.Partitioner, TLS: secure, Logger: logger}
	if servers, root, hasRoot := strings.Cut(s.ZooKeeper, "/"); servers == "" {
		o.Dir = filepath.Join(dir, "cm")
	} else if o.ZooKeeper = strings.Split(servers, ","); hasRoot {
		o.ZooKeeperRoot = "/" + root
	}
	return cm.Serve(ctx, listener, o)
}

// poll returns true once a condition holds, or false if ctx ends first.
func poll(ctx context.Context, holds func() bool) bool {
	for !holds() {
		select {
		case <-ctx.Done():
			return false
		case <-time.After(pollInterval):
		}
	}
	return true
}

// findCluster waits for the manager, and refuses a cluster that is not this folder's.
func findCluster(ctx context.Context, manager native.Manager, s shape) (cluster *layout.Cluster, err error) {
	patient, cancel := context.WithTimeout(ctx, zooKeeperPatience)
	defer cancel()
	if s.ZooKeeper == "" {
		patient = ctx
	}
	switch {
	case !poll(patient, func() bool { cluster, err = manager.Describe(ctx, nil, 0); return err == nil }):
		return nil, fmt.Errorf("ZooKeeper at %s does not answer: start it, or correct --zookeeper", s.ZooKeeper)
	case s.Cluster == "" && len(cluster.Nodes) > 0:
		return nil, fmt.Errorf("ZooKeeper already holds another cluster: give this one a root of its own, as in --zookeeper %s/other",
			strings.Split(s.ZooKeeper, "/")[0])
	case s.Cluster != "" && s.Cluster != cluster.ID:
		return nil, fmt.Errorf("the configuration manager's store no longer holds this folder's cluster, %s: bring that back", s.Cluster)
	}
	return cluster, nil
}

// form adds the groups once the nodes have registered, and waits until they serve.
func form(ctx context.Context, manager native.Manager, cluster *layout.Cluster, s shape, nodes []plannedNode) error {
	router := route.New(cluster, route.Options{Credentials: native.Credentials{TLS: nodes[0].TLS}})
	defer router.Close()
	refreshed := func(holds func(*layout.Cluster) bool) func() bool {
		return func() bool {
			cluster, err := manager.Describe(ctx, router.Cluster(), 0)
			return err == nil && router.Update(cluster) == nil && holds(router.Cluster())
		}
	}
	for _, n := range nodes {
		registered := func(c *layout.Cluster) bool {
			return c.Node(n.Name) != nil && c.Node(n.Name).RPC == n.Address(config.RPCPort)
		}
		if !poll(ctx, refreshed(registered)) {
			return ctx.Err()
		}
	}
	// Once there have been tables, the groups are as the user has left them.
	for i := len(cluster.Groups) + len(cluster.Retired); i < s.Groups && cluster.Schema.LastID == 0; i++ {
		if _, err := manager.Change(ctx, layout.Change{AddGroup: s.group(i)}, changePatience); err != nil {
			return err
		}
	}
	poll(ctx, refreshed(func(*layout.Cluster) bool { return settled(router.Status(ctx)) }))
	return ctx.Err()
}

// settled reports whether every replica is in service, under leaders that will stay.
func settled(status route.Status) bool {
	failed := false
	for _, group := range status.Groups {
		for _, m := range group.Members {
			failed = failed || m.Failure != ""
			if m.Role != native.RoleLeader && m.Role != native.RoleFollower && m.Failure == "" {
				return false
			}
		}
		if group.Leader == "" || status.Layout.Group(group.Name).Epoch != group.Epoch {
			return false
		}
	}
	return failed || status.Layout.Balanced()
}
