package cm

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/registry"
	"github.com/acazoo/acazoo/internal/route"
)

const rebuildTime = 30 * time.Second

// rebuild stores the latest layout that any node has, once each group has confirmed
// that it has committed nothing later.
func (m *manager) rebuild(ctx context.Context, o Options) error {
	ctx, cancel := context.WithTimeout(ctx, rebuildTime)
	defer cancel()
	credentials := native.Credentials{TLS: o.TLS}
	found, err := route.Discover(ctx, o.RebuildFrom, credentials)
	if err != nil {
		return err
	}
	router := route.New(found, route.Options{Credentials: credentials})
	defer router.Close()
	router.Refresh(ctx)
	latest := router.Cluster()

	stored, revision, err := registry.Load(ctx, m.store, nil)
	switch {
	case err != nil:
		return err
	case stored != nil && stored.ID == latest.ID && stored.Version >= latest.Version:
		return nil
	case stored != nil && stored.ID != latest.ID && len(stored.Groups) > 0:
		return errors.New("it holds another cluster")
	case latest.Name != o.ClusterName || latest.Partitioner != o.Partitioner:
		return fmt.Errorf("the nodes are of the cluster %q with the %v partitioner: correct the settings", latest.Name, latest.Partitioner)
	}
	for _, g := range latest.Groups {
		committed, err := router.ConfigVersion(ctx, g.Name, 0)
		if err != nil {
			return fmt.Errorf("every group must have a leader: %w", err)
		} else if committed > latest.ConfigVersion {
			return fmt.Errorf("group %s has a later ring or schema than any node that answers: start all of its members", g.Name)
		}
	}
	documents, err := latest.Superseding().Encode(true)
	if err == nil {
		err = m.store.Write(ctx, revision, documents)
	}
	if err == nil {
		m.logger.Info("rebuilt the store from the nodes", "groups", len(latest.Groups), "version", latest.Version)
	}
	return err
}
