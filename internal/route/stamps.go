package route

import (
	"context"
	"errors"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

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
