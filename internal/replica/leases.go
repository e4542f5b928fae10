package replica

import (
	"io"
	"maps"
	"math/rand/v2"
	"slices"
	"sync"
	"time"
)

// leases keep things open for remote callers, who may never come back to close them.
type leases[T io.Closer] struct {
	// life is how long one outlasts its last use.
	life  time.Duration
	limit int

	mu     sync.Mutex
	open   map[uint64]lease[T]
	closed bool
}

type lease[T io.Closer] struct {
	held   T
	expiry *time.Timer
}

// add returns an id, or zero if there is no room.
func (l *leases[T]) add(held T) uint64 {
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.open) >= l.limit || l.closed {
		return 0
	}
	if l.open == nil {
		l.open = map[uint64]lease[T]{}
	}
	id := rand.Uint64() | 1
	l.open[id] = lease[T]{held, time.AfterFunc(l.life, func() { _ = l.close(id) })}
	return id
}

func (l *leases[T]) renew(id uint64) (held T, found bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	lease, found := l.open[id]
	if found {
		lease.expiry.Reset(l.life)
	}
	return lease.held, found
}

func (l *leases[T]) close(id uint64) error {
	l.mu.Lock()
	lease, found := l.open[id]
	delete(l.open, id)
	l.mu.Unlock()
	if !found {
		return nil
	}
	lease.expiry.Stop()
	return lease.held.Close()
}

// closeAll can ignore errors, as the store removes leftovers when it next opens.
func (l *leases[T]) closeAll() {
	l.mu.Lock()
	l.closed = true
	ids := slices.Collect(maps.Keys(l.open))
	l.mu.Unlock()
	for _, id := range ids {
		_ = l.close(id)
	}
}
