package node

import (
	"context"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

func (s service) OpenFeed(ctx context.Context, t native.Target, name table.Name, atLeast table.Stamp, snapshot bool) (native.FeedStart, error) {
	r, err := s.replica(t.Group)
	if err != nil {
		return native.FeedStart{}, err
	}
	return r.OpenFeed(ctx, t.Wait, name, atLeast, snapshot)
}

func (s service) ReadFeedRows(ctx context.Context, t native.Target, q native.RowsRequest) (native.RowsPage, error) {
	r, err := s.replicaOrRetired(t.Group)
	if err != nil {
		return native.RowsPage{}, err
	}
	return r.ReadFeedRows(ctx, q)
}

func (s service) ReadFeed(ctx context.Context, t native.Target, name table.Name, id table.ID, after native.Place) (native.FeedPage, error) {
	r, err := s.replicaOrRetired(t.Group)
	if err != nil {
		return native.FeedPage{}, err
	}
	return r.ReadFeed(ctx, t.Wait, name, id, after)
}
