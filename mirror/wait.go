package mirror

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/stream"
	"github.com/acazoo/acazoo/table"
)

// askAgain is how long a wait goes by one answer. The group that gave it may have been removed.
const askAgain = 2 * time.Second

// Mutate writes a row of the mirrored table, as client.Client.Mutate does. The mutation need not name that.
func (m *Mirror) Mutate(ctx context.Context, mutation table.Mutation) (table.Stamp, error) {
	c := m.client.Load()
	switch mutation.Table = cmp.Or(mutation.Table, m.config.Table); {
	case mutation.Table != m.config.Table:
		return 0, table.Invalidf("this is a mirror of %s, not of %s", m.config.Table, mutation.Table)
	case c == nil:
		return 0, fmt.Errorf("%w: the mirror has not reached its cluster", client.ErrUnavailable)
	}
	return c.Mutate(ctx, mutation)
}

// MutateAndWait is Mutate, and then waits until the handler has been told what came of it. If it
// returns a stamp with an error, the write is committed, and only the waiting has failed.
func (m *Mirror) MutateAndWait(ctx context.Context, mutation table.Mutation) (table.Stamp, error) {
	stamp, err := m.Mutate(ctx, mutation)
	if err != nil {
		return 0, err
	}
	return stamp, m.await(ctx, func(router *route.Router) (map[string]native.Place, error) {
		group, latest, err := router.LatestStampOf(ctx, m.config.Table, mutation.Key)
		return map[string]native.Place{group: {Stamp: latest}}, err
	})
}

// Sync waits until the handler has been told of every write that was acknowledged before the
// call. It waits through outages, for as long as ctx lasts.
func (m *Mirror) Sync(ctx context.Context) error {
	return m.await(ctx, func(router *route.Router) (map[string]native.Place, error) {
		cursor, err := stream.Now(ctx, router, m.config.Table, false)
		if err != nil {
			return nil, err
		}
		return cursor.Places, nil
	})
}

// await waits for the handler to reach the stamp of a goal in each of its groups.
func (m *Mirror) await(ctx context.Context, ask func(*route.Router) (map[string]native.Place, error)) error {
	var goals []map[string]native.Place
	for due := time.After(0); ; {
		p, changed := m.watch()
		switch {
		case p.places != nil && slices.ContainsFunc(goals, p.reaches):
			return nil
		case p.stopped || errors.Is(p.err, client.ErrDenied):
			return p.err
		}
		select {
		case <-changed:
		case <-ctx.Done():
			return fmt.Errorf("the mirror is not up to date: %w", errors.Join(ctx.Err(), p.err))
		case <-due:
			due = time.After(retryPause)
			if c := m.client.Load(); c != nil {
				goal, err := ask(route.Of(c))
				if errors.Is(err, table.ErrInvalid) {
					return err
				} else if err == nil {
					goals, due = append(goals[:min(len(goals), 1)], goal), time.After(askAgain)
				}
			}
		}
	}
}

func (p progress) reaches(goal map[string]native.Place) bool {
	for group, place := range goal {
		if p.places[group].Stamp < place.Stamp {
			return false
		}
	}
	return true
}
