// Package route takes each request to the leader of its group, through
// elections and broken connections, and never gets a write applied twice. Both
// clients and nodes that forward use it.
package route

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
)

// DefaultTimeout is how long a request goes on trying.
const DefaultTimeout = 10 * time.Second

// Options configure a Router.
type Options struct {
	// Timeout ends a request whose context does not end sooner.
	Timeout time.Duration
	// Local, if set, is the node named Self, and is called directly.
	Local native.Service
	Self  string
}

// Router is safe for concurrent use.
type Router struct {
	options Options
	cluster *layout.Cluster
	remotes map[string]*native.Remote
	groups  map[string]*group

	// Request ids count up from a random point.
	idBase   native.RequestID
	requests atomic.Uint64
}

// New returns a router for a cluster.
func New(cluster *layout.Cluster, options Options) *Router {
	options.Timeout = cmp.Or(options.Timeout, DefaultTimeout)
	r := &Router{options: options, cluster: cluster, remotes: map[string]*native.Remote{}, groups: map[string]*group{}}
	_, _ = rand.Read(r.idBase[:]) // it never fails
	for _, node := range cluster.Nodes {
		r.remotes[node.Name] = native.NewRemote(node.RPC)
	}
	for _, g := range cluster.Groups {
		r.groups[g.Name] = newGroup(g, options.Self)
	}
	return r
}

// Dial learns the cluster from the first of the addresses that answers.
func Dial(ctx context.Context, addresses []string, options Options) (*Router, error) {
	var failures []error
	for _, address := range addresses {
		cluster, err := describe(ctx, address)
		if err == nil {
			return New(cluster, options), nil
		}
		failures = append(failures, fmt.Errorf("%s: %w", address, err))
	}
	return nil, fmt.Errorf("%w: no node answered: %w", fault.ErrUnavailable, errors.Join(failures...))
}

func describe(ctx context.Context, address string) (*layout.Cluster, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*statusTimeout)
	defer cancel()
	remote := native.NewRemote(address)
	defer remote.Close()
	return remote.Describe(ctx)
}

// Close closes the connections.
func (r *Router) Close() {
	for _, remote := range r.remotes {
		remote.Close()
	}
}

// Cluster returns the cluster's layout.
func (r *Router) Cluster() *layout.Cluster { return r.cluster }

func (r *Router) service(node string) native.Service {
	if node == r.options.Self {
		return r.options.Local
	}
	return r.remotes[node]
}

func (r *Router) nextID() native.RequestID {
	id := r.idBase
	binary.BigEndian.PutUint64(id[8:], binary.BigEndian.Uint64(id[8:])+r.requests.Add(1))
	return id
}

func (r *Router) soleGroup() *group { return r.groups[r.cluster.Groups[0].Name] }
