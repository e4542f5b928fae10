package backup

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
)

const (
	// snapshotTime is how long it may take to get snapshots that agree on ring and schema.
	snapshotTime = time.Minute
	retryPause   = 100 * time.Millisecond
	memberWait   = 5 * time.Second
)

// source is a snapshot that a member is holding.
type source struct {
	native.Snapshot
	node    string
	service native.Service
	target  native.Target
}

// takeSnapshots returns one of each group, and the layout that they all have.
func takeSnapshots(ctx context.Context, router *route.Router, previous *Backup) (*layout.Cluster, []source, error) {
	for deadline := time.Now().Add(snapshotTime); ; {
		cluster, sources, err := trySnapshots(ctx, router, previous)
		if err == nil {
			return cluster, sources, nil
		}
		if closeAll(sources); !errors.Is(err, errUnsettled) || time.Now().After(deadline) {
			return nil, nil, err
		}
		if err := pause.For(ctx, retryPause); err != nil {
			return nil, nil, err
		}
	}
}

var errUnsettled = errors.New("the groups' snapshots do not fit together")

func trySnapshots(ctx context.Context, router *route.Router, previous *Backup) (*layout.Cluster, []source, error) {
	status := router.Status(ctx)
	cluster := *router.Cluster()
	sources := make([]source, len(cluster.Groups))
	if cluster.Restore != 0 || len(cluster.Groups) == 0 {
		return nil, nil, table.Invalidf("the cluster has nothing to back up: it has no groups, or is being restored")
	}
	var groups errgroup.Group
	for i, g := range cluster.Groups {
		groups.Go(func() error {
			mark, err := router.Mark(ctx, g.Name)
			if err != nil && router.Cluster().Group(g.Name) != nil {
				return err
			}
			s := &sources[i]
			s.node, s.target = chooseMember(status.Group(g.Name), previous), native.Target{Group: g.Name, Wait: memberWait}
			ctx, cancel := context.WithTimeout(ctx, snapshotTime)
			defer cancel()
			s.service = router.Node(s.node)
			if s.Snapshot, err = s.service.OpenSnapshot(ctx, s.target, mark); errors.Is(err, table.ErrInvalid) {
				return fmt.Errorf("%s on %s: %w", g.Name, s.node, err)
			} else if err != nil || s.ConfigVersion != cluster.ConfigVersion {
				return fmt.Errorf("%w: %s on %s: %w", errUnsettled, g.Name, s.node, cmp.Or(err, errors.New("the ring or the schema keeps changing")))
			}
			return nil
		})
	}
	err := groups.Wait()
	// Until the receiver has taken a range up, its sender has all of it.
	if move := cluster.Move; move != nil && slices.ContainsFunc(sources, func(s source) bool { return s.target.Group == move.To && s.Passed }) {
		cluster.Ring = move.After(cluster.Partitioner, cluster.Ring)
	}
	cluster.Plan, cluster.Move = nil, nil
	return &cluster, sources, err
}

// chooseMember keeps to that of the last backup, as only its files can be the same.
// Otherwise it spares the leader.
func chooseMember(g route.GroupStatus, previous *Backup) string {
	chosen := g.Leader
	var most uint64
	for _, m := range g.Members {
		switch {
		case m.Role != native.RoleFollower && m.Role != native.RoleLeader:
		case previous.group(g.Name) != nil && previous.group(g.Name).Node == m.Node:
			return m.Node
		case m.Role == native.RoleFollower && m.Applied >= most:
			chosen, most = m.Node, m.Applied
		}
	}
	return chosen
}

// closeAll may fail: a member lets go of a snapshot by itself after a while.
func closeAll(sources []source) {
	ctx, cancel := context.WithTimeout(context.Background(), memberWait)
	defer cancel()
	for _, s := range sources {
		if s.ID != 0 {
			_ = s.service.CloseSnapshot(ctx, s.target, s.ID)
		}
	}
}
