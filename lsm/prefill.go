package lsm

import (
	"bytes"
	"time"

	"github.com/acazoo/acazoo/internal/keys"
)

// A row costs a tenth as much to read in order as by its key. So once reads keep
// missing the row cache, one pass over the store fills whatever room it has left.
const (
	missesBeforePrefill = 500
	prefillStepBytes    = 512 << 10
)

func (g *generation) noteMiss() {
	if g.misses.Add(1) == missesBeforePrefill {
		close(g.cacheCold)
	}
}

// prefill works half the time, and ends with the store, the room or the generation.
func (g *generation) prefill() {
	select {
	case <-g.cacheCold:
	case <-g.health.Done():
		return
	}
	next, _ := keys.AllRows()
	// Rows that are not fit to cache take no room, but must not make the pass endless.
	for budget := g.rows.Size(); next != nil && budget > 0; budget -= prefillStepBytes {
		began := time.Now()
		var err error
		if next, err = g.prefillStep(next); err != nil {
			g.logger.Warn("cannot fill the row cache", "error", err)
			return
		}
		select {
		case <-time.After(time.Since(began)):
		case <-g.health.Done():
			return
		}
	}
}

// prefillStep offers the cache some rows from a head on, and returns where to go on, or nil.
func (g *generation) prefillStep(from []byte) (next []byte, err error) {
	owner, ticket := g.cacheOwner(), g.rows.Ticket()
	_, upper := keys.AllRows()
	var l loader
	if l.view, err = newIterator(g.db, from, upper); err != nil {
		return nil, err
	}
	defer closeInto(&err, &l)
	left := prefillStepBytes
	err = l.eachRow(func() (bool, error) {
		if left <= 0 {
			next = bytes.Clone(l.head)
			return false, nil
		}
		left -= len(l.head) + len(l.stored)
		if l.row.Head.Spill.Exists {
			left -= blockBytes // for the seek past its annex
		}
		return !l.cacheable() || g.rows.Offer(owner, l.head, l.stored, ticket), nil
	})
	return next, err
}
