package cm

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/internal/registry"
	"github.com/acazoo/acazoo/internal/route"
)

// storeRetry is the pause after the store has failed.
const storeRetry = 250 * time.Millisecond

// manager holds nothing but a copy of the store's content, so any number may
// run, and any may die at any time.
type manager struct {
	store  registry.Store
	logger *slog.Logger
	// router has the latest layout, and reaches the groups. It is nil until the
	// store has been read.
	router atomic.Pointer[route.Router]
	// writing is a lock that keeps this process's writes from conflicting with each other.
	writing chan struct{}
}

// open reads or creates the cluster. It tries until the store answers or ctx ends.
func (m *manager) open(ctx context.Context, o Options) error {
	outage := route.Outage{Logger: m.logger, What: "the store"}
	if len(o.RebuildFrom) > 0 {
		if err := m.rebuild(ctx, o); err != nil {
			return fmt.Errorf("cannot rebuild the store: %w", err)
		}
	}
	for ctx.Err() == nil {
		cluster, err := m.loadOrCreate(ctx, o)
		switch {
		case errors.Is(err, layout.ErrUnreadable):
			return err
		case err != nil && ctx.Err() == nil:
			outage.Report(err)
			_ = pause.For(ctx, storeRetry)
		case cluster == nil:
		case cluster.Name != o.ClusterName || cluster.Partitioner != o.Partitioner:
			return fmt.Errorf("the store holds the cluster %q with the %v partitioner: correct the settings, or choose another store",
				cluster.Name, cluster.Partitioner)
		default:
			m.router.Store(route.New(cluster, route.Options{Timeout: time.Minute, Credentials: native.Credentials{TLS: o.TLS}}))
			return nil
		}
	}
	return nil
}

// loadOrCreate returns nil if the cluster has only just been created, by this manager or another.
func (m *manager) loadOrCreate(ctx context.Context, o Options) (*layout.Cluster, error) {
	cluster, revision, err := registry.Load(ctx, m.store, nil)
	if err != nil || cluster != nil {
		return cluster, err
	}
	documents, err := layout.New(o.ClusterName, o.Partitioner).Encode(true)
	if err == nil {
		err = m.store.Write(ctx, revision, documents)
	}
	if errors.Is(err, registry.ErrConflict) {
		return nil, nil
	}
	return nil, err
}

// follow takes up what other managers write, until ctx ends.
func (m *manager) follow(ctx context.Context) {
	router, outage := m.router.Load(), route.Outage{Logger: m.logger, What: "the store"}
	defer router.Close()
	router.Follow(ctx, func(ctx context.Context, known *layout.Cluster) (*layout.Cluster, error) {
		return registry.Next(ctx, m.store, known)
	}, outage.Report)
}

func (m *manager) ready() (*route.Router, error) {
	if router := m.router.Load(); router != nil {
		return router, nil
	}
	return nil, native.Unavailablef("it has not reached its store yet")
}

func (m *manager) Describe(ctx context.Context, known *layout.Cluster, wait time.Duration) (*layout.Cluster, error) {
	router, err := m.ready()
	if err != nil {
		return nil, err
	}
	return router.Describe(ctx, known, wait), nil
}

func (m *manager) Managers(ctx context.Context) ([]string, error) { return m.store.Registered(ctx) }
