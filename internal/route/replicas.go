package route

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// AtAnyReplica makes attempts at a group's replicas, the nearest first, and returns the node of
// the one that has answered. If the layout lacks the group, any node may have one. It takes a
// majority of the members to settle that there is a fault.ErrGap, as their logs differ in length.
func (r *Router) AtAnyReplica(ctx context.Context, group string, attempt func(context.Context, native.Service, native.Target) error) (node string, err error) {
	ctx, cancel := r.request(ctx)
	defer cancel()
	patience := maxHold + statusTimeout
	err = r.persist(ctx, "group "+group, func(left time.Duration) (failure error) {
		v := r.view.Load()
		g, retired := v.groups[group], slices.Contains(v.Retired, group)
		var candidates, judges []string
		if g != nil {
			candidates, judges = g.nearest(), g.members()
		} else {
			candidates = slices.Sorted(maps.Keys(v.services))
			judges = candidates
		}
		gap, witnesses := table.Invalidf("%w: the log of %s has been removed", fault.ErrGap, group), 0
		for _, node = range candidates {
			limited, cancel := context.WithTimeout(ctx, patience)
			err := attempt(limited, r.Node(node), native.Target{Group: group, Wait: min(maxHold, left)})
			if limited.Err() != nil && len(candidates) == 1+slices.Index(candidates, node) {
				patience *= 2 // they may be slow, and not hung
			}
			cancel()
			_, absent := errors.AsType[*native.WrongGroupError](err)
			switch {
			case errors.Is(err, fault.ErrGap):
				gap = err
			case err == nil || errors.Is(err, table.ErrInvalid) || ctx.Err() != nil:
				return err
			}
			if (errors.Is(err, fault.ErrGap) || absent && retired) && slices.Contains(judges, node) {
				witnesses++
			}
			if failure = fmt.Errorf("%s: %s", node, err.Error()); g != nil {
				g.avoid(node)
			}
		}
		if witnesses > len(judges)/2 {
			return gap
		}
		return cmp.Or(failure, native.Unavailablef("there is no node"))
	})
	return node, err
}
