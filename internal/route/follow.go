package route

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/pause"
)

const (
	// pollWait is how long one long poll lasts, and so how long a source that
	// hangs can keep the router from asking another.
	pollWait = 2 * time.Second
	// pollPause follows a failed poll.
	pollPause = 100 * time.Millisecond
)

// Source waits for a later layout than known. It may also give up and return known.
type Source func(ctx context.Context, known *layout.Cluster) (*layout.Cluster, error)

// Follow keeps the router's layout up to date until ctx ends. Each round of
// asking ends with a call of report, with nil if the source answered.
func (r *Router) Follow(ctx context.Context, source Source, report func(error)) {
	for {
		cluster, err := source(ctx, r.Cluster())
		if ctx.Err() != nil {
			return
		}
		if err == nil {
			err = r.Update(cluster)
		}
		if report(err); err != nil {
			_ = pause.For(ctx, pollPause)
		}
	}
}

// Poll is a long poll of one manager or node.
func Poll(ctx context.Context, manager native.Manager, known *layout.Cluster) (*layout.Cluster, error) {
	return describe(ctx, manager, known, pollWait)
}

func describe(ctx context.Context, manager native.Manager, known *layout.Cluster, wait time.Duration) (*layout.Cluster, error) {
	ctx, cancel := context.WithTimeout(ctx, wait+2*statusTimeout)
	defer cancel()
	return manager.Describe(ctx, known, wait)
}

// PollNodes is a Source that asks one of the other nodes. It picks anew each
// time, since a node may itself be cut off from the news.
func (r *Router) PollNodes(ctx context.Context, known *layout.Cluster) (*layout.Cluster, error) {
	return r.askAnyNode(ctx, known, pollWait)
}

func (r *Router) askAnyNode(ctx context.Context, known *layout.Cluster, wait time.Duration) (*layout.Cluster, error) {
	for _, i := range rand.Perm(len(known.Nodes)) {
		if name := known.Nodes[i].Name; name != r.options.Self {
			return describe(ctx, r.Node(name), known, wait)
		}
	}
	return known, native.Unavailablef("there is no other node")
}

// awaitLayout returns once the router's layout is recent enough. It asks for
// one itself, as the news may be slow or nobody may be following it.
func (r *Router) awaitLayout(ctx context.Context, recent func(*layout.Cluster) bool) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	for asking := false; ; asking = true {
		cluster, replaced := r.Watch()
		if recent(cluster) {
			return nil
		}
		if !asking {
			go r.Follow(ctx, func(ctx context.Context, known *layout.Cluster) (*layout.Cluster, error) {
				return r.askAnyNode(ctx, known, maxPause)
			}, func(error) {})
		}
		select {
		case <-replaced:
		case <-ctx.Done():
			return fmt.Errorf("%w: no node has the current ring and schema: %w", fault.ErrUnavailable, ctx.Err())
		}
	}
}

func (r *Router) awaitConfig(ctx context.Context, version uint64) error {
	return r.awaitLayout(ctx, func(c *layout.Cluster) bool { return c.ConfigVersion >= version })
}

// Discover returns the layout from the first of the addresses that answers.
func Discover(ctx context.Context, addresses []string, credentials native.Credentials) (*layout.Cluster, error) {
	var failures []error
	for _, address := range addresses {
		remote := native.NewRemote(address, credentials)
		cluster, err := describe(ctx, remote, nil, 0)
		if remote.Close(); err == nil || errors.Is(err, fault.ErrDenied) {
			return cluster, err
		}
		failures = append(failures, fmt.Errorf("%s: %w", address, err))
	}
	return nil, fmt.Errorf("%w: no node answered: %w", fault.ErrUnavailable, errors.Join(failures...))
}

// Refresh takes up the latest layout that any node has. One that has just started,
// or is cut off from the managers, may be far behind.
func (r *Router) Refresh(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, 2*statusTimeout)
	defer cancel()
	for asked := (*layout.Cluster)(nil); asked != r.Cluster() && ctx.Err() == nil; {
		asked = r.Cluster()
		var nodes sync.WaitGroup
		for _, node := range asked.Nodes {
			nodes.Go(func() {
				if cluster, err := r.Node(node.Name).Describe(ctx, asked, 0); err == nil {
					_ = r.Update(cluster) // Describe has made sure that it is this cluster's
				}
			})
		}
		nodes.Wait()
	}
}
