package node

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/acazoo/acazoo/internal/appendlog"
	"github.com/acazoo/acazoo/internal/coherence"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/sites"
	"github.com/acazoo/acazoo/internal/wan"
	"github.com/acazoo/acazoo/table"
)

// site is the node's part in a network of clusters.
type site struct {
	rows *coherence.Rows
	logs *appendlog.Logs
	// established is closed once the cluster has confirmed the node's settings.
	established chan struct{}
	failure     atomic.Pointer[error]
}

func (n *node) newSite() *site {
	geo := n.config.Geo
	credentials := n.credentials()
	credentials.Dial = wan.Through(geo.Proxy)
	network := sites.NewNetwork(sites.Topology{Site: geo.Site, Directory: geo.Directory, Addresses: geo.Addresses}, n.router, credentials)
	n.closers = append(n.closers, closerFunc(network.Close))
	return &site{rows: &coherence.Rows{Network: network}, logs: appendlog.NewLogs(network), established: make(chan struct{})}
}

// establishSite creates the site's tables only after a lull, so that groups which are added
// together share the ring without a move.
func (n *node) establishSite(ctx context.Context) {
	outage := route.Outage{Logger: n.logger, What: "the cluster as a site"}
	for previous := uint64(0); ctx.Err() == nil; rest(ctx) {
		cluster := n.router.Cluster()
		if lull := cluster.ConfigVersion == previous; len(cluster.Groups) == 0 || !lull && !sites.IsSite(cluster) {
			previous = cluster.ConfigVersion
			continue
		}
		err := sites.Establish(ctx, n.router, n.site.rows.Topology)
		if outage.Report(err); err == nil {
			close(n.site.established)
			return
		}
		n.site.failure.Store(&err)
	}
}

// rows returns the tables as Cassandra clients are to see them.
func (n *node) rows(ctx context.Context) (route.Rows, error) {
	if n.site == nil && sites.IsSite(n.router.Cluster()) {
		return nil, table.Invalidf("the cluster is one site of several, and this node lacks the settings geo.site and geo.sites")
	} else if n.site == nil {
		return n.router, nil
	}
	select {
	case <-n.site.established:
		return n.site.rows, nil
	default:
	}
	select {
	case <-n.site.established:
		return n.site.rows, nil
	case <-time.After(n.config.RequestTimeout):
	case <-ctx.Done():
	}
	if err := n.site.failure.Load(); err != nil && errors.Is(*err, table.ErrInvalid) {
		return nil, *err
	}
	return nil, native.Unavailablef("the cluster has not been set up as a site yet")
}

// driveSite has the leader of the first group do what a site needs done once.
func (n *node) driveSite(ctx context.Context, r *hosted) {
	if n.site == nil {
		return
	}
	select {
	case <-n.site.established:
	case <-ctx.Done():
	}
	r.WhileLeading(ctx, "driving the site", func(ctx context.Context) error {
		cluster, replaced := n.router.Watch()
		if len(cluster.Groups) > 0 && cluster.Groups[0].Name == r.group { // and it stays that until it is removed
			var tasks sync.WaitGroup
			tasks.Go(func() { n.site.rows.CompleteBatches(ctx) })
			n.site.logs.Drive(ctx, n.config.Geo.Announce, n.logger)
			tasks.Wait()
		}
		select {
		case <-replaced:
		case <-ctx.Done():
		}
		return nil
	})
}
