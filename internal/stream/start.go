package stream

import (
	"context"
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
)

const retryPause = 20 * time.Millisecond

// Now returns a cursor that is past every write acknowledged so far. With snapshot, all rows
// are still to be read.
func Now(ctx context.Context, router *route.Router, name table.Name, snapshot bool) (*Cursor, error) {
	ctx, cancel := context.WithTimeout(ctx, router.Timeout())
	defer cancel()
	for {
		cursor, err := tryNow(ctx, router, name)
		if cursor != nil && snapshot {
			cursor.Unread = []span{{}}
		}
		if cursor != nil || err != nil {
			return cursor, err
		}
		if pause.For(ctx, retryPause) != nil {
			return nil, fmt.Errorf("%w: the groups do not agree on the ring: %w", fault.ErrUnavailable, ctx.Err())
		}
	}
}

// tryNow returns nil unless the groups' places are on the same side of every move.
func tryNow(ctx context.Context, router *route.Router, name table.Name) (*Cursor, error) {
	if _, err := router.Table(ctx, name); err != nil {
		return nil, err
	}
	cluster := router.Cluster()
	starts := make([]native.FeedStart, len(cluster.Groups))
	var groups errgroup.Group
	for i, g := range cluster.Groups {
		groups.Go(func() error {
			stamp, err := router.LatestStamp(ctx, g.Name, name)
			if err == nil {
				_, starts[i], err = open(ctx, router, g.Name, name, stamp, false)
			}
			if router.Cluster().Group(g.Name) == nil {
				return nil
			}
			return err
		})
	}
	if err := groups.Wait(); err != nil {
		return nil, err
	}
	cursor, passed := &Cursor{Format: cursorFormat, Cluster: cluster.ID, Places: map[string]native.Place{}}, 0
	for i, start := range starts {
		if start.ConfigVersion != cluster.ConfigVersion {
			return nil, nil
		}
		if cursor.Table, cursor.Places[cluster.Groups[i].Name] = start.Table, start.Place; start.Passed {
			passed++
		}
	}
	if passed == 1 {
		return nil, nil
	}
	return cursor, nil
}

func open(ctx context.Context, router *route.Router, group string, name table.Name, atLeast table.Stamp, snapshot bool) (node string, start native.FeedStart, err error) {
	node, err = router.AtAnyReplica(ctx, group, func(ctx context.Context, s native.Service, t native.Target) (err error) {
		start, err = s.OpenFeed(ctx, t, name, atLeast, snapshot)
		return err
	})
	return node, start, err
}
