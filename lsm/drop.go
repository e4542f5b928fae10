package lsm

import (
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/lsm/internal/keys"
	"github.com/acazoo/acazoo/table"
)

// A compaction reads what it discards, whereas Pebble deletes a file unread once
// it finds it wholly under a range deletion. Much data gives it time for that.
const (
	largeDropBytes = 64 << 20
	largeDropPause = 5 * time.Second
)

// watchDrops frees the space of dropped tables and indexes. Left to itself,
// Pebble keeps the files that they share with other data until further writes
// happen to compact those.
func (g *generation) watchDrops() {
	for {
		if err := g.freeDropped(); err != nil {
			g.fail(err)
		}
		select {
		case <-g.health.Done():
			return
		case <-g.dropped:
		}
	}
}

// freeDropped works through the marks that drops leave, and which carry the task
// across a restart or a snapshot.
func (g *generation) freeDropped() error {
	ids, err := g.droppedIDs()
	if err != nil || len(ids) == 0 {
		return err
	}
	if err := g.flush(); err != nil {
		return err
	}
	for _, id := range ids {
		for _, owned := range keys.Owned(id) {
			if err := g.compactAway(owned); err != nil {
				return err
			}
		}
		if err := g.db.Delete(keys.Dropped(id), pebble.NoSync); err != nil {
			return err
		}
	}
	return nil
}

func (g *generation) droppedIDs() (ids []table.ID, err error) {
	lower, upper := keys.AllDropped()
	iter, err := newIterator(g.db, lower, upper)
	if err != nil {
		return nil, err
	}
	for valid := iter.First(); valid; valid = iter.Next() {
		ids = append(ids, keys.ID(iter.Key()))
	}
	return ids, iter.Close()
}

func (g *generation) compactAway(dropped keys.Bounds) error {
	size, err := g.db.EstimateDiskUsage(dropped.Lower, dropped.Upper)
	if err != nil {
		return err
	}
	if size > largeDropBytes {
		select {
		case <-time.After(largeDropPause):
		case <-g.health.Done():
			return g.failure()
		}
	}
	return g.db.Compact(g.health, dropped.Lower, dropped.Upper, false)
}
