package route

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/acazoo/acazoo/internal/native"
)

// suspectAfter is how long a node may take to answer before the rest of its
// group is asked whether it still leads.
const suspectAfter = 200 * time.Millisecond

// attempt makes one call. A node that hangs gives no error, and one that is
// only slow should not be sent the work again, so the call is abandoned only
// once someone else is known to lead.
func (r *Router) attempt(ctx context.Context, g *group, node string, wait time.Duration, call call) error {
	target := native.Target{Group: g.name, Wait: wait}
	if node == r.options.Self || len(g.members()) == 1 {
		return call(ctx, r.Node(node), target)
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	patience := suspectAfter
	if r.options.Distant {
		patience += statusTimeout
	}
	watchdog := time.AfterFunc(patience, func() {
		defer cancel()
		for {
			select {
			case <-ctx.Done():
				return
			case result := <-g.probes.DoChan(node, r.prober(g, node)):
				if result.Val.(bool) {
					return
				}
			}
		}
	})
	defer watchdog.Stop()
	return call(ctx, r.Node(node), target)
}

func (r *Router) prober(g *group, suspect string) func() (any, error) {
	return func() (any, error) { return r.probe(g, suspect), nil }
}

// probe reports whether, within maxHold, a member names a leader other than suspect.
func (r *Router) probe(g *group, suspect string) bool {
	ctx, found := context.WithTimeout(context.Background(), maxHold)
	defer found()
	var asking sync.WaitGroup
	for _, member := range g.members() {
		if member == suspect {
			continue
		}
		asking.Go(func() {
			s, err := r.Node(member).CheckLeader(ctx, native.Target{Group: g.name, Wait: maxHold}, suspect)
			settled := s.Role == native.RoleLeader || s.Role == native.RoleFollower
			if err == nil && settled && s.Leader != suspect && g.isNews(s.Epoch) {
				g.redirect(s.Leader, s.Epoch)
				found()
			}
		})
	}
	<-ctx.Done()
	asking.Wait()
	return errors.Is(ctx.Err(), context.Canceled)
}
