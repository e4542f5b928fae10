package dev

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/acazoo/acazoo/cm"
	"github.com/acazoo/acazoo/internal/admin"
	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/sites"
)

const (
	zooKeeperPatience = 10 * time.Second
	changePatience    = time.Minute
	pollInterval      = 20 * time.Millisecond
)

// serveManager runs the configuration manager in this process.
func serveManager(ctx context.Context, listener net.Listener, dir string, s site) error {
	log, err := openLog(filepath.Join(dir, "cm"+s.suffix()+".log"))
	if err != nil {
		return errors.Join(err, listener.Close())
	}
	defer func() { _ = log.Close() }()
	o := cm.Options{Partitioner: s.Partitioner, TLS: s.nodes[0].TLS, Logger: slog.New(slog.NewTextHandler(log, nil))}
	if servers, root, _ := strings.Cut(s.ZooKeeper, "/"); servers == "" {
		o.Dir = filepath.Join(dir, "cm"+s.suffix())
	} else {
		o.ZooKeeper, o.ZooKeeperRoot = strings.Split(servers, ","), "/"+cmp.Or(root, "acazoo")+s.suffix()
	}
	return cm.Serve(ctx, listener, o)
}

// poll returns true once a condition holds, or false if ctx ends first.
func poll(ctx context.Context, holds func() bool) bool {
	for !holds() {
		if pause.For(ctx, pollInterval) != nil {
			return false
		}
	}
	return true
}

// findCluster waits for the manager, and refuses a cluster that is not this folder's.
func findCluster(ctx context.Context, manager native.Manager, s site) (cluster *layout.Cluster, err error) {
	patient, cancel := context.WithTimeout(ctx, zooKeeperPatience)
	defer cancel()
	if s.ZooKeeper == "" {
		patient = ctx
	}
	switch {
	case !poll(patient, func() bool { cluster, err = manager.Describe(ctx, nil, 0); return err == nil }):
		return nil, fmt.Errorf("ZooKeeper at %s does not answer: start it, or correct --zookeeper", s.ZooKeeper)
	case s.index >= len(s.Clusters) && len(cluster.Nodes) > 0:
		return nil, fmt.Errorf("ZooKeeper already holds another cluster: give this one a root of its own, as in --zookeeper %s/other",
			strings.Split(s.ZooKeeper, "/")[0])
	case s.index < len(s.Clusters) && s.Clusters[s.index] != cluster.ID:
		return nil, fmt.Errorf("the configuration manager's store no longer holds this folder's cluster, %s: bring that back", s.Clusters[s.index])
	}
	return cluster, nil
}

// form adds the groups once the nodes have registered, and waits until they serve.
func form(ctx context.Context, manager native.Manager, cluster *layout.Cluster, s site, out io.Writer) error {
	router := route.New(cluster, route.Options{Timeout: changePatience, Credentials: native.Credentials{TLS: s.nodes[0].TLS}})
	defer router.Close()
	following, stop := context.WithCancel(ctx)
	defer stop()
	go router.Follow(following, func(ctx context.Context, known *layout.Cluster) (*layout.Cluster, error) {
		return route.Poll(ctx, manager, known)
	}, func(error) {})
	for _, n := range s.nodes {
		registered := func() bool {
			listed := router.Cluster().Node(n.Name)
			return listed != nil && listed.RPC == n.Address(config.RPCPort)
		}
		if !poll(ctx, registered) {
			return ctx.Err()
		}
	}
	if s.Growing {
		if err := grow(ctx, router, s, out); err != nil {
			return err
		}
	}
	poll(ctx, func() bool {
		if s.Sites == 0 {
			return true
		}
		_, err := sites.Load(ctx, router)
		return err == nil
	})
	poll(ctx, func() bool { return settled(router.Status(ctx)) })
	return ctx.Err()
}

func grow(ctx context.Context, router *route.Router, s site, out io.Writer) error {
	for i := 0; ; i++ {
		if err := admin.AwaitMoves(ctx, router, func(string, int64, int64) {}); err != nil {
			return err
		}
		g, cluster := s.group(i), router.Cluster()
		if len(cluster.Groups) >= s.Groups {
			return nil
		}
		if cluster.Group(g.Name) != nil || slices.Contains(cluster.Retired, g.Name) {
			continue
		}
		if cluster.HasTables() && s.index == 0 {
			fmt.Fprintf(out, "Adding %s, and moving its share of the rows to it\n", g.Name)
		}
		if err := admin.AddGroup(ctx, router, g, 0); errors.Is(err, admin.ErrTooFewRows) {
			fmt.Fprintln(out, "It has no range yet, as", err)
		} else if err != nil {
			return err
		}
	}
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
