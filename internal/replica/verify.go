package replica

import (
	"bytes"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// To compare replicas, the leader logs a mark. Each member pins its state as it
// applies that, and reads it only if asked, so replaying a mark costs little.

const (
	// pinLife is how long a pinned state waits to be asked for.
	pinLife = 30 * time.Second
	// maxPins is how many may wait. A further one replaces the oldest.
	maxPins = 4
	// markPoll is how often a member that is asked early looks again.
	markPoll = 10 * time.Millisecond
)

type pin struct {
	*lsm.Pinned
	stamp  table.Stamp
	config *config
	expiry *time.Timer
}

type pins struct {
	mu      sync.Mutex
	waiting []*pin
}

func (p *pins) add(added *pin) {
	p.mu.Lock()
	defer p.mu.Unlock()
	added.expiry = time.AfterFunc(pinLife, func() { p.take(added.stamp).release() })
	if p.waiting = append(p.waiting, added); len(p.waiting) > maxPins {
		p.waiting[0].release()
		p.waiting = p.waiting[1:]
	}
}

// take returns a pin for the caller to release, or nil.
func (p *pins) take(stamp table.Stamp) *pin {
	p.mu.Lock()
	defer p.mu.Unlock()
	i := slices.IndexFunc(p.waiting, func(w *pin) bool { return w.stamp == stamp })
	if i < 0 {
		return nil
	}
	taken := p.waiting[i]
	p.waiting = slices.Delete(p.waiting, i, i+1)
	return taken
}

func (p *pins) releaseAll() {
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, w := range p.waiting {
		w.release()
	}
	p.waiting = nil
}

func (p *pin) release() {
	if p != nil {
		p.expiry.Stop()
		_ = p.Close() // it only repeats an error of reading
	}
}

// Mark logs a mark, and returns its stamp.
func (r *Replica) Mark(ctx context.Context, wait time.Duration) (table.Stamp, error) {
	once := ownOnce()
	outcome, _, err := r.submit(ctx, wait, once, rowSet{}, func(*config) (command, error) {
		return newCommand(kindMark, once.ID, 0), nil
	})
	return outcome.stamp, err
}

// Digests sums up this member's state as of a mark. It can be asked once for each.
func (r *Replica) Digests(ctx context.Context, wait time.Duration, mark table.Stamp) ([]native.Digest, error) {
	if err := r.awaitApplied(ctx, wait, mark); err != nil {
		return nil, err
	}
	pinned := r.pins.take(mark)
	if pinned == nil {
		return nil, native.Unavailablef("it no longer has its state as of that mark")
	}
	defer pinned.release()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(r.open, cancel)()
	// Which retry records share a page depends on how a member batched its entries.
	digests, err := pinned.Digests(ctx, func(record []byte) bool { return !bytes.HasPrefix(record, []byte(retryPrefix)) },
		func(token ring.Token) bool { return r.ownsToken(pinned.config, token) })
	var named []native.Digest
	for _, d := range digests {
		named = append(named, native.Digest{Part: pinned.config.describe(d.ID), Items: d.Items, Hash: d.Hash})
	}
	return named, readError(err)
}
