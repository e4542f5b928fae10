package route

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// readCall is one attempt at a read. It returns the reply's stamp.
type readCall func(context.Context, native.Service, native.Target, native.Freshness) (table.Stamp, error)

// read takes a read to a group's leader, or for a timeline read to any member
// that has seen all that this router has.
func (r *Router) read(ctx context.Context, v *view, group string, timeline bool, attempt readCall) error {
	g := v.groups[group]
	var unstamped int64
	if g != nil {
		unstamped = g.unstamped.Load()
	}
	atLeader := func(ctx context.Context) error {
		return r.retry(ctx, v, group, func(ctx context.Context, s native.Service, t native.Target) error {
			stamp, err := attempt(ctx, s, t, native.Freshness{})
			if err == nil {
				g.observeLeader(stamp)
				g.covered.Store(unstamped) // to lower it only costs another read here
			}
			return err
		})
	}
	if !timeline || g == nil || g.covered.Load() < unstamped {
		return atLeader(ctx)
	}
	err := r.readTimeline(ctx, v, g, attempt)
	if errors.Is(err, table.ErrInvalid) {
		// The replica may not have heard of the table yet. The leader knows, if there is one.
		ctx, cancel := context.WithTimeout(ctx, maxHold)
		defer cancel()
		if second := atLeader(ctx); second == nil || errors.Is(second, errRerouted) {
			return second
		}
	}
	return err
}

func (r *Router) readTimeline(ctx context.Context, v *view, g *group, attempt readCall) error {
	node, patience := g.nearest()[0], maxHold
	return r.persist(ctx, g.subject, func(time.Duration) error {
		asked := node
		limited, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		stamp, err := attempt(limited, r.Node(asked), native.Target{Group: g.name}, native.Freshness{Timeline: true, AtLeast: g.latestSeen()})
		if err == nil {
			g.observe(stamp)
			return nil
		}
		if r.isStale(ctx, v, g.name, err) {
			return final{errRerouted}
		}
		if node = after(g.nearest(), asked); limited.Err() != nil {
			patience *= 2 // it may be slow, and not hung
		}
		if _, behind := errors.AsType[*native.NotLeaderError](err); behind {
			return native.Unavailablef("%s has not yet applied what this client has seen", asked)
		}
		if errors.Is(err, table.ErrInvalid) {
			return err
		}
		g.avoid(asked)
		return fmt.Errorf("%s: %w", asked, err)
	})
}
