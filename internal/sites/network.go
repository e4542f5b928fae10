package sites

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/singleflight"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
)

// maxChores bounds the tidying that is under way. More is left undone, which is always safe.
const maxChores = 256

const rediscoveryPause = 250 * time.Millisecond

// Network reaches all sites from one. It is safe for concurrent use.
type Network struct {
	Topology
	Local       *route.Router
	credentials native.Credentials

	open    context.Context
	stop    context.CancelFunc
	workers sync.WaitGroup
	chores  errgroup.Group

	connecting singleflight.Group
	mu         sync.Mutex
	remotes    map[string]*route.Router
}

// NewNetwork connects to each other site when that is first needed.
func NewNetwork(t Topology, local *route.Router, credentials native.Credentials) *Network {
	n := &Network{Topology: t, Local: local, credentials: credentials, remotes: map[string]*route.Router{}}
	n.open, n.stop = context.WithCancel(context.Background())
	n.chores.SetLimit(maxChores)
	return n
}

// Join returns the network that a cluster has stored, with its router's credentials.
func Join(ctx context.Context, local *route.Router) (*Network, error) {
	t, err := Load(ctx, local)
	if err != nil {
		return nil, err
	}
	return NewNetwork(t, local, local.Credentials()), nil
}

// Close gives the chores a moment, and closes the connections to other sites.
func (n *Network) Close() {
	const grace = time.Second
	defer time.AfterFunc(grace, n.stop).Stop()
	_ = n.chores.Wait() // they return no errors
	n.mu.Lock()
	n.stop()
	n.mu.Unlock()
	n.workers.Wait()
}

// Open returns a context that ends when the network is closed.
func (n *Network) Open() context.Context { return n.open }

// Detached returns a context for one request's time, which ends only with that or the network.
func (n *Network) Detached() (context.Context, context.CancelFunc) {
	return context.WithTimeout(n.open, n.Local.Timeout())
}

// Later makes a write in the background, or perhaps never.
func (n *Network) Later(site string, m table.Mutation) {
	n.chores.TryGo(func() error {
		_, _ = n.Access(n.open, site, native.RowAccess{Key: m.Key, Mutations: []table.Mutation{m}, Repeatable: true})
		return nil
	})
}

// Names returns the sites, the directory's first.
func (n *Network) Names() []string {
	others := slices.DeleteFunc(slices.Sorted(maps.Keys(n.Addresses)), func(site string) bool { return site == n.Directory })
	return append([]string{n.Directory}, others...)
}

// Router returns that of a site.
func (n *Network) Router(ctx context.Context, site string) (*route.Router, error) {
	if site == n.Site {
		return n.Local, nil
	}
	n.mu.Lock()
	router := n.remotes[site]
	n.mu.Unlock()
	if router != nil {
		return router, nil
	}
	select {
	case result := <-n.connecting.DoChan(site, func() (any, error) { return n.connect(site) }):
		return result.Val.(*route.Router), result.Err
	case <-ctx.Done():
		return nil, fmt.Errorf("%w: %w", fault.ErrUnavailable, ctx.Err())
	}
}

func (n *Network) connect(site string) (*route.Router, error) {
	ctx, cancel := n.Detached()
	defer cancel()
	if n.Addresses[site] == nil {
		return nil, table.Invalidf("there is no address of it: add it to the setting geo.sites")
	}
	cluster, err := route.Discover(ctx, n.Addresses[site], n.credentials)
	if err != nil {
		return nil, err
	}
	router := route.New(cluster, route.Options{Timeout: n.Local.Timeout(), Credentials: n.credentials, Distant: true})
	following, stop := context.WithCancel(n.open)
	follow := n.follower(site, router)
	var early sync.WaitGroup
	early.Go(func() { follow(following) })
	theirs, err := Load(ctx, router)
	stop()
	early.Wait()
	if errors.Is(err, ErrNoSite) {
		err = native.Unavailablef("it has not been set up yet")
	} else if err == nil && (theirs.Site != site || theirs.Directory != n.Directory) {
		err = table.Invalidf("it calls itself %.64q, with the directory at %.64q: correct the setting geo.sites", theirs.Site, theirs.Directory)
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if err = cmp.Or(err, n.open.Err()); err != nil {
		router.Close()
		return nil, err
	}
	n.remotes[site] = router
	n.workers.Go(func() {
		defer router.Close()
		follow(n.open)
	})
	return router, nil
}

// follower keeps a router's layout current. It falls back on the site's listed addresses, as those in the layout may all be old.
func (n *Network) follower(site string, router *route.Router) func(context.Context) {
	source := func(ctx context.Context, known *layout.Cluster) (*layout.Cluster, error) {
		if cluster, err := router.PollNodes(ctx, known); err == nil {
			return cluster, nil
		}
		if err := pause.For(ctx, rediscoveryPause); err != nil {
			return nil, err
		}
		return route.Discover(ctx, n.Addresses[site], n.credentials)
	}
	return func(ctx context.Context) { router.Follow(ctx, source, func(error) {}) }
}

// Access takes an access to a site. It is for the sites' own state, so no error leaves a user's write in doubt.
func (n *Network) Access(ctx context.Context, site string, a native.RowAccess) (reply native.RowReply, err error) {
	router, err := n.Router(ctx, site)
	if err == nil {
		reply, err = router.AccessRow(ctx, a)
	}
	return reply, explain(site, err)
}

func explain(site string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, table.ErrInvalid):
		return fmt.Errorf("site %s: %w", site, err)
	}
	return fmt.Errorf("%w: site %s cannot be reached: %s", fault.ErrUnavailable, site, strings.TrimPrefix(err.Error(), "unavailable: "))
}
