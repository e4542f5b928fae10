package lsm

import (
	"bytes"
	"slices"
	"time"

	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/internal/keys"
)

// A compaction reads what it discards, whereas Pebble deletes a file unread once
// it finds it wholly under a range deletion. Much data gives it time for that.
const (
	largeDropBytes = 64 << 20
	largeDropPause = 5 * time.Second
)

// watchDrops frees the space of dropped tables, indexes and spans. Left to itself,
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
	marks, err := g.dropMarks()
	if err != nil || len(marks) == 0 {
		return err
	}
	// Spans go one after another, and a compaction of each would rewrite all of L0.
	if !slices.ContainsFunc(marks, func(m dropMark) bool { return !m.cleared }) {
		select {
		case <-g.dropped:
			signal(g.dropped)
			return nil
		case <-time.After(largeDropPause):
		case <-g.health.Done():
		}
	}
	if err := g.flush(); err != nil {
		return err
	}
	for _, mark := range marks {
		for _, bounds := range mark.bounds {
			if err := g.compactAway(bounds); err != nil {
				return err
			}
		}
		if err := g.db.Delete(mark.key, pebble.NoSync); err != nil {
			return err
		}
	}
	return nil
}

type dropMark struct {
	key     []byte
	bounds  []keys.Bounds
	cleared bool
}

func (g *generation) dropMarks() (marks []dropMark, err error) {
	lower, upper := keys.AllDropped()
	iter, err := newIterator(g.db, lower, upper)
	if err != nil {
		return nil, err
	}
	for valid := iter.First(); valid; valid = iter.Next() {
		mark := dropMark{key: bytes.Clone(iter.Key())}
		mark.bounds, mark.cleared = keys.Unfreed(mark.key, iter.Value())
		marks = append(marks, mark)
	}
	return marks, iter.Close()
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
