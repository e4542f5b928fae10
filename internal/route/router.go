// Package route takes each request to the leader of the group that owns it,
// through elections, broken connections and a stale ring, and never gets a write
// applied twice. Both clients and nodes that forward use it.
package route

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/binary"
	"sync"
	"sync/atomic"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/ring"
)

// DefaultTimeout is how long a request goes on trying.
const DefaultTimeout = 10 * time.Second

// Options configure a Router.
type Options struct {
	// Timeout ends a request whose context does not end sooner.
	Timeout     time.Duration
	Credentials native.Credentials
	// Local, if set, is the node named Self, and is called directly.
	Local native.Service
	Self  string
	// Distant says that the cluster is another site's, whose answers rightly take long.
	Distant bool
	// Near names the nodes that timeline reads and streams try first, after Self.
	Near []string

	// Accept, if set, sees each later layout before the router does, and may refuse it.
	Accept func(previous, next *layout.Cluster) error
}

// Router is safe for concurrent use.
type Router struct {
	options Options
	view    atomic.Pointer[view]

	// Request ids count up from a random point.
	idBase   native.RequestID
	requests atomic.Uint64

	// mu orders changes of view.
	mu      sync.Mutex
	remotes map[string]*native.Remote // by address
	// open ends when the router is closed.
	open context.Context
	stop context.CancelFunc
}

// view is a layout, and what the router keeps for its nodes and groups.
type view struct {
	*layout.Cluster
	services map[string]native.Service
	groups   map[string]*group
	// ring is the layout's, or if ceded is the ID of its move, as that leaves it.
	ring  ring.Ring
	ceded uint64
	// replaced is closed when there is a later layout.
	replaced chan struct{}
}

// Owner returns the name of the group that holds a row, or "" if there are no groups.
func (v *view) Owner(key []byte) string {
	if v.ceded == 0 {
		return v.Cluster.Owner(key)
	}
	return v.ring.Find(v.Partitioner.Token(key)).Owner
}

// noteCeded takes a group's word that it has let go of a range. So the range is served
// even if no configuration manager is there to publish that.
func (r *Router) noteCeded(move uint64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	v := *r.view.Load()
	v.cede(move)
	r.view.Store(&v)
}

func (v *view) cede(move uint64) {
	if v.Move != nil && v.Move.ID == move {
		v.ring, v.ceded = v.Move.After(v.Partitioner, v.Ring), move
	}
}

// New returns a router that starts from a layout.
func New(cluster *layout.Cluster, options Options) *Router {
	options.Timeout = cmp.Or(options.Timeout, DefaultTimeout)
	r := &Router{options: options}
	r.open, r.stop = context.WithCancel(context.Background())
	_, _ = rand.Read(r.idBase[:]) // it never fails
	r.view.Store(r.newView(cluster, &view{}))
	return r
}

// Handle lets a type of another package hold a router that only this module's packages can get at.
type Handle struct{ router *Router }

// NewHandle returns one to embed.
func NewHandle(r *Router) Handle { return Handle{r} }

func (h Handle) held() *Router { return h.router }

// Of returns the router of a value that embeds a Handle.
func Of(holder interface{ held() *Router }) *Router { return holder.held() }

// Close closes the connections.
func (r *Router) Close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.stop()
	for _, remote := range r.remotes {
		remote.Close()
	}
}

// Cluster returns the latest layout that the router has.
func (r *Router) Cluster() *layout.Cluster { return r.view.Load().Cluster }

// Watch returns that layout, and a channel that is closed when there is a later one.
func (r *Router) Watch() (*layout.Cluster, <-chan struct{}) {
	v := r.view.Load()
	return v.Cluster, v.replaced
}

// Update moves on to a layout, if it is a later one.
func (r *Router) Update(cluster *layout.Cluster) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	previous := r.view.Load()
	if cluster.ID != previous.ID {
		return native.ErrOtherCluster
	}
	if cluster.Version <= previous.Version || r.open.Err() != nil {
		return nil
	}
	if r.options.Accept != nil {
		if err := r.options.Accept(previous.Cluster, cluster); err != nil {
			return err
		}
	}
	r.view.Store(r.newView(cluster, previous))
	close(previous.replaced)
	return nil
}

// newView keeps the connections and hints that still apply.
func (r *Router) newView(cluster *layout.Cluster, previous *view) *view {
	v := &view{cluster, map[string]native.Service{}, map[string]*group{}, cluster.Ring, 0, make(chan struct{})}
	v.cede(previous.ceded)
	remotes := map[string]*native.Remote{}
	for _, node := range cluster.Nodes {
		if remotes[node.RPC] == nil {
			remotes[node.RPC] = cmp.Or(r.remotes[node.RPC], native.NewRemote(node.RPC, r.options.Credentials))
		}
		v.services[node.Name] = remotes[node.RPC]
	}
	if r.options.Local != nil {
		v.services[r.options.Self] = r.options.Local
	}
	for address, remote := range r.remotes {
		if remotes[address] == nil {
			remote.Close()
		}
	}
	r.remotes = remotes
	for _, g := range cluster.Groups {
		if v.groups[g.Name] = previous.groups[g.Name]; v.groups[g.Name] == nil {
			v.groups[g.Name] = newGroup(g, r.options.Self)
		}
		v.groups[g.Name].setReplicas(g, append([]string{r.options.Self}, r.options.Near...))
		if v.groups[g.Name].isNews(g.Epoch) && (previous.Cluster == nil || !previous.has(g)) {
			v.groups[g.Name].redirect(g.Leader, g.Epoch)
		}
	}
	return v
}

// has reports whether the view already had this report of a leader.
func (v *view) has(report layout.Group) bool {
	g := v.Group(report.Name)
	return g != nil && g.Epoch == report.Epoch
}

// Describe waits for a later layout than known, as native.Manager does.
func (r *Router) Describe(ctx context.Context, known *layout.Cluster, wait time.Duration) *layout.Cluster {
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	for {
		cluster, replaced := r.Watch()
		if known == nil || cluster.Version > known.Version {
			return cluster
		}
		select {
		case <-replaced:
		case <-ctx.Done():
			return known
		}
	}
}

// Node returns the service of a node. Calls fail if the layout has none of that name.
func (r *Router) Node(name string) native.Service {
	if service := r.view.Load().services[name]; service != nil {
		return service
	}
	gone := native.NewRemote("", native.Credentials{})
	gone.Close()
	return gone
}

func (r *Router) nextID() native.RequestID {
	id := r.idBase
	binary.BigEndian.PutUint64(id[8:], binary.BigEndian.Uint64(id[8:])+r.requests.Add(1))
	return id
}

// Timeout returns how long a request goes on trying.
func (r *Router) Timeout() time.Duration { return r.options.Timeout }

// Credentials returns how the router connects.
func (r *Router) Credentials() native.Credentials { return r.options.Credentials }
