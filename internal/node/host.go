package node

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/replica"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/zab"
)

// host runs the replicas that the layout gives this node.
type host struct {
	node      *node
	cache     *lsm.Cache
	transport *zab.Transport
	disk      replica.Disk
	closers   sync.WaitGroup
	// replicas is replaced, never changed, and by one goroutine at a time.
	replicas atomic.Pointer[map[string]*hosted]
}

func newHost(n *node, peerListener net.Listener) *host {
	h := &host{node: n, cache: lsm.NewCache(cacheBytes(n.config.CacheSize)), transport: zab.NewTransport(n.router.Cluster().ID, peerListener)}
	h.replicas.Store(&map[string]*hosted{})
	return h
}

func (h *host) all() map[string]*hosted { return *h.replicas.Load() }

// start opens the replicas, and fails only if there are some, and none of them opens
// or can be mended.
func (h *host) start() (err error) {
	h.checkSpace()
	h.match(h.node.router.Cluster())
	for _, r := range h.all() {
		if err = r.failure; err == nil || isOutOfSpace(err) || h.canRebuild(r) {
			return nil
		}
	}
	return err
}

// run follows the layout, and mends what it can, until ctx ends.
func (h *host) run(ctx context.Context) {
	ticker := time.NewTicker(mendInterval)
	defer ticker.Stop()
	cluster, replaced := h.node.router.Watch()
	for h.match(cluster); ; {
		select {
		case <-ticker.C:
			h.mend(ctx)
			h.match(cluster)
		case <-replaced:
			cluster, replaced = h.node.router.Watch()
			h.match(cluster)
		case <-ctx.Done():
			return
		}
	}
}

func (h *host) set(group string, r *hosted) {
	replicas := maps.Clone(h.all())
	if replicas[group] = r; r == nil {
		delete(replicas, group)
	}
	h.replicas.Store(&replicas)
}

func (h *host) dir(group string) string { return replicaDir(h.node.config.Data, group) }

func (h *host) membership(cluster *layout.Cluster, g layout.Group) replica.Membership {
	return replica.Membership{
		Members: h.peers(cluster, g, g.Members), Observers: h.peers(cluster, g, g.ObserverNodes()),
		Reluctant: cluster.Reluctant(&g), Sources: g.Sources(h.node.config.Name),
	}
}

func (h *host) peers(cluster *layout.Cluster, g layout.Group, names []string) (members []zab.Member) {
	for _, name := range names {
		node := *cluster.Node(name)
		if name == h.node.config.Name {
			node = h.node.self() // whatever the layout says, it is what it is
		}
		members = append(members, zab.Member{Name: name, Address: node.Peer, Incarnation: fmt.Sprint(node.Folder, "/", g.Lineage)})
	}
	return members
}

// stepDown spares the groups that this node leads an election.
func (h *host) stepDown() {
	ctx, cancel := context.WithTimeout(context.Background(), 2*h.node.config.ElectionTimeout)
	defer cancel()
	var leaders sync.WaitGroup
	for _, r := range h.all() {
		if r.Replica != nil {
			leaders.Go(func() { r.StepDown(ctx, true, "shutdown") })
		}
	}
	leaders.Wait()
}

// Close closes all replicas. run must have ended.
func (h *host) Close() (err error) {
	for _, r := range h.all() {
		err = errors.Join(err, r.close())
	}
	h.closers.Wait()
	h.cache.Close()
	return errors.Join(err, h.transport.Close())
}
