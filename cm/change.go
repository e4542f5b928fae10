package cm

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/registry"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
)

// nodeWait is how long a change waits for a node that is slow to hear of it.
const nodeWait = 500 * time.Millisecond

// Change stores a change. One of the ring or the schema returns only once every
// group has committed it. Their leaders fetch it themselves, so it is completed
// even if this manager dies.
func (m *manager) Change(ctx context.Context, change layout.Change, wait time.Duration) (uint64, error) {
	router, err := m.ready()
	if err != nil {
		return 0, err
	}
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	var cluster *layout.Cluster
	for err = registry.ErrConflict; errors.Is(err, registry.ErrConflict); {
		cluster, err = m.tryChange(ctx, router, change)
	}
	if err != nil {
		return 0, err
	}
	if change.Configures() {
		if err := awaitGroups(ctx, router, cluster, cluster.ConfigVersion); err != nil {
			return 0, fmt.Errorf("the change is stored, and will take effect everywhere once this is mended: %s", err.Error())
		}
	}
	if !change.IsReport() {
		awaitNodes(ctx, router, cluster)
	}
	return cluster.Version, nil
}

// tryChange returns registry.ErrConflict if another change got in between.
func (m *manager) tryChange(ctx context.Context, router *route.Router, change layout.Change) (*layout.Cluster, error) {
	var checked uint64
	if change.Configures() {
		current, _, err := m.load(ctx, router)
		if err == nil {
			err = checkGroups(ctx, router, current, change)
		}
		if err != nil {
			return nil, err
		}
		checked = current.ConfigVersion
	}

	select {
	case m.writing <- struct{}{}:
		defer func() { <-m.writing }()
	case <-ctx.Done():
		return nil, native.Unavailablef("earlier changes are still waiting for the store")
	}
	current, revision, err := m.load(ctx, router)
	if err != nil {
		return nil, err
	}
	// Moves raise the version too often to wait for a lull, and change nothing that was checked.
	if change.Configures() && current.ConfigVersion != checked && (change.Schema == nil || !current.Moving()) {
		return nil, registry.ErrConflict
	}
	next, err := current.Apply(change)
	if err != nil || next == current {
		return next, err
	}
	documents, err := next.Encode(next.Schema != current.Schema)
	if err != nil {
		return nil, err
	}
	if err := m.store.Write(ctx, revision, documents); err != nil {
		return nil, err
	}
	return next, router.Update(next)
}

// load reads the store, and refuses one that has lost what this manager has seen in it.
func (m *manager) load(ctx context.Context, router *route.Router) (*layout.Cluster, registry.Revision, error) {
	known := router.Cluster()
	cluster, revision, err := registry.Load(ctx, m.store, known)
	switch {
	case err != nil:
	case cluster == nil || cluster.Version < known.Version:
		err = errors.New("its store has lost the cluster's state: start it again with --rebuild-from")
	default:
		err = router.Update(cluster)
	}
	if err != nil {
		return nil, 0, native.Unavailablef("%v", err)
	}
	return cluster, revision, nil
}

// checkGroups refuses a change that is invalid, or that some group could not commit now.
func checkGroups(ctx context.Context, router *route.Router, current *layout.Cluster, change layout.Change) error {
	if next, err := current.Apply(change); err != nil || next == current {
		return err
	}
	if (change.AddGroup != nil || change.RemoveGroup != "") && current.Schema.LastID == 0 {
		return nil // there has never been a row to misplace, and a dead group must be removable
	}
	// Before a ring is divided anew, every group must know that the tables are gone.
	return awaitGroups(ctx, router, current, current.ConfigVersion)
}

// awaitGroups returns once every group has committed a version of the configuration.
func awaitGroups(ctx context.Context, router *route.Router, cluster *layout.Cluster, version uint64) error {
	var groups errgroup.Group
	for _, g := range cluster.Groups {
		groups.Go(func() error {
			committed, err := router.ConfigVersion(ctx, g.Name, version)
			if err != nil {
				return native.Unavailablef("%v", err)
			}
			return checkNotAhead(ctx, router, g.Name, committed)
		})
	}
	return groups.Wait()
}

// checkNotAhead notices a store that was restored from an old copy. Its next
// versions would be taken for ones that the groups have, and silently ignored.
func checkNotAhead(ctx context.Context, router *route.Router, group string, committed uint64) error {
	for {
		cluster, replaced := router.Watch()
		if cluster.ConfigVersion >= committed {
			return nil
		}
		select {
		case <-replaced: // another manager's change
		case <-ctx.Done():
			return table.Invalidf("group %s has version %d of the configuration, but the store has only %d", group, committed, cluster.ConfigVersion)
		}
	}
}

// awaitNodes lets the nodes that are up hear of a change before its sender can turn to them.
func awaitNodes(ctx context.Context, router *route.Router, cluster *layout.Cluster) {
	ctx, cancel := context.WithTimeout(ctx, nodeWait)
	defer cancel()
	before := *cluster
	before.Version--
	var nodes sync.WaitGroup
	for _, node := range cluster.Nodes {
		nodes.Go(func() { _, _ = router.Node(node.Name).Describe(ctx, &before, nodeWait) })
	}
	nodes.Wait()
}
