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
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Timeout returns how long a request goes on trying.
func (r *Router) Timeout() time.Duration { return r.options.Timeout }

// LatestStamp returns a stamp at or above that of every write which a group has acknowledged.
func (r *Router) LatestStamp(ctx context.Context, group string, name table.Name) (stamp table.Stamp, err error) {
	err = r.AtLeader(ctx, group, func(ctx context.Context, s native.Service, t native.Target) error {
		reply, err := s.Read(ctx, t, native.Read{Table: name})
		stamp = reply.Stamp
		return err
	})
	return stamp, err
}

// LatestStampAt is LatestStamp for the group that owns the start of a span, which it also returns.
func (r *Router) LatestStampAt(ctx context.Context, name table.Name, span ring.Range) (group string, stamp table.Stamp, err error) {
	ctx, cancel := r.request(ctx)
	defer cancel()
	for err = errRerouted; errors.Is(err, errRerouted); {
		v := r.view.Load()
		arc := v.ring.After(span.Start)
		group = arc.Owner
		part, _ := layout.Overlap(arc.Range, span)
		err = r.retry(ctx, v, group, func(ctx context.Context, s native.Service, t native.Target) error {
			reply, err := s.Scan(ctx, t, native.Scan{Table: name, Span: part, Slice: table.Slice{Names: [][]byte{}}, MaxRows: 1})
			stamp = reply.Stamp
			return err
		})
	}
	return group, stamp, err
}

// LatestStampOf is the same for the group that owns a row.
func (r *Router) LatestStampOf(ctx context.Context, name table.Name, key []byte) (group string, stamp table.Stamp, err error) {
	ctx, cancel := r.request(ctx)
	defer cancel()
	for err = errRerouted; errors.Is(err, errRerouted); {
		v := r.view.Load()
		group = v.Owner(key)
		err = r.retry(ctx, v, group, func(ctx context.Context, s native.Service, t native.Target) error {
			reply, err := s.Read(ctx, t, native.Read{Table: name, Keys: [][]byte{key}, Slice: table.Slice{Names: [][]byte{}}})
			stamp = reply.Stamp
			return err
		})
	}
	return group, stamp, err
}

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
