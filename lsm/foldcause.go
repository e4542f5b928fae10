package lsm

import (
	"sync"

	"github.com/cespare/xxhash/v2"
)

// A fold reads the row, perhaps from disk, while the log waits. So only rows
// that need one get one. The writer spots those that grow quickly, and the
// merger those that have grown slowly, or that the writer has missed.

const (
	tallySlots = 1 << 13
	// maxOvergrown bounds the heads that wait for a fold. Others are noticed again later.
	maxOvergrown = 1024
	// overgrownPerBatch bounds the delay that they add to one batch.
	overgrownPerBatch = 32
	// overgrownDeltas is the length of a chain that is worth cutting whatever its size.
	overgrownDeltas = 64
)

// tally weighs what the present memtable has taken for each row. A row forgets
// its weight when a heavier one needs its slot.
type tally struct {
	slots [tallySlots]struct {
		row, flushes uint32
		weight       uint64
	}
}

// add reports whether the row has reached the limit, and then starts it again.
func (t *tally) add(head []byte, flushes uint32, weight, limit uint64) bool {
	if weight >= limit {
		return true
	}
	hash := xxhash.Sum64(head)
	slot, row := &t.slots[hash%tallySlots], uint32(hash>>32)
	switch {
	case slot.flushes == flushes && slot.row == row:
		slot.weight += weight
	case slot.flushes == flushes && slot.weight > weight:
		slot.weight -= weight
	default:
		slot.row, slot.flushes, slot.weight = row, flushes, weight
	}
	if slot.weight < limit {
		return false
	}
	slot.weight = 0
	return true
}

// overgrown is the heads that a read, a flush or a compaction has found too
// large, or too long a chain.
type overgrown struct {
	mu    sync.Mutex
	heads map[string]struct{}
}

func (o *overgrown) add(head []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.heads == nil {
		o.heads = map[string]struct{}{}
	}
	if len(o.heads) < maxOvergrown {
		o.heads[string(head)] = struct{}{}
	}
}

func (o *overgrown) takeSome(dst [][]byte) [][]byte {
	o.mu.Lock()
	defer o.mu.Unlock()
	limit := len(dst) + overgrownPerBatch
	for head := range o.heads {
		if len(dst) == limit {
			break
		}
		dst = append(dst, []byte(head))
		delete(o.heads, head)
	}
	return dst
}
