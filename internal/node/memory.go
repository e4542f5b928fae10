package node

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"

	"github.com/acazoo/acazoo/internal/config"
)

const (
	// headroomBytes is the Go runtime's memory beyond the cache: requests, logs'
	// tails, and garbage. The program's code comes on top.
	headroomBytes = 192 << 20
	// mallocWasteBytes is what C's allocator keeps beyond the blocks and memtables in
	// use, where those are outside the heap.
	mallocWasteBytes = 48 << 20
	// gcPercent makes collections rare while the heap is far below its limit.
	gcPercent      = 400
	memoryInterval = 250 * time.Millisecond
)

// cacheBytes is the part of storage.cache_size that holds data. The rest is what
// allocating it in small pieces wastes.
func cacheBytes(setting config.Size) int64 { return int64(setting) * 7 / 8 }

// limitMemory has the garbage collector keep the process near the size of its
// cache, where it would let it grow to twice that. GOGC and GOMEMLIMIT overrule it.
func (n *node) limitMemory(ctx context.Context) {
	if os.Getenv("GOGC") != "" || os.Getenv("GOMEMLIMIT") != "" {
		return
	}
	debug.SetGCPercent(gcPercent)
	ticker := time.NewTicker(memoryInterval)
	defer ticker.Stop()
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for previous := int64(0); ; {
		metrics.Read(live)
		offHeap := cacheBytes(n.config.CacheSize) - n.host.cache.HeapBytes()
		if offHeap > 0 {
			offHeap += mallocWasteBytes
		}
		// Under a limit that live data has reached, the collector would never rest.
		limit := max(int64(n.config.CacheSize)-offHeap+headroomBytes, int64(live[0].Value.Uint64())*5/4)
		if limit != previous { // setting it stops the world
			debug.SetMemoryLimit(limit)
			previous = limit
		}
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}
