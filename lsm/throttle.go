package lsm

import (
	"sync"

	"github.com/cockroachdb/pebble/v2"
)

const (
	// maxSublevels is the depth of L0 at which writes wait for a compaction.
	// Bloom filters make a deep L0 bearable, and better than a write stall.
	maxSublevels = 48
	// memtableKeyBytes is about what a memtable spends on a key beyond its bytes.
	memtableKeyBytes = 48
)

// throttle makes the writer wait while the disk is behind. It stands in for
// Pebble's write stalls, which nothing can interrupt: if the flush or compaction
// that they wait for fails, the writer and Close hang for good.
type throttle struct {
	maxBacklog uint64
	// eased wakes the writer to look again.
	eased chan struct{}

	mu sync.Mutex
	// The backlog is the input of the flush under way, if any, and what has been
	// written since the latest flush began.
	flushing, written uint64
	sublevels         int
}

func newThrottle(memtableBytes int64) *throttle {
	// The backlog misses what the newest memtable held when the flush began.
	return &throttle{maxBacklog: (maxMemtables - 1) * uint64(memtableBytes), eased: make(chan struct{}, 1)}
}

// obstacle says what the writer has to wait for, if anything, and whether that
// is a flush which has yet to begin.
func (t *throttle) obstacle() (reason string, needsFlush bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case t.flushing+t.written >= t.maxBacklog:
		return "the memtables are full", t.flushing == 0
	case t.sublevels >= maxSublevels:
		return "too many flushes await compaction", false
	}
	return "", false
}

func (t *throttle) count(b *pebble.Batch) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.written += uint64(b.Len()) + uint64(b.Count())*memtableKeyBytes
}

func (t *throttle) beginFlush(info pebble.FlushInfo) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.flushing, t.written = info.InputBytes, 0
}

func (t *throttle) endFlush() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.flushing = 0
	signal(t.eased)
}

func (t *throttle) setSublevels(n int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.sublevels = n
	signal(t.eased)
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
