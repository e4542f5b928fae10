package lab

import (
	"context"
	"runtime"
	"runtime/metrics"
	"sync"

	"github.com/acazoo/acazoo/internal/pause"
)

// WatchHeap returns a function that stops watching, and tells by how much this process's live
// heap has grown at most.
func WatchHeap() (growth func() int64) {
	live := func() int64 {
		sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
		metrics.Read(sample)
		return int64(sample[0].Value.Uint64())
	}
	runtime.GC()
	ctx, stop := context.WithCancel(context.Background())
	before, most := live(), make(chan int64)
	go func() {
		peak := before
		for pause.For(ctx, pollInterval) == nil {
			peak = max(peak, live())
		}
		most <- peak
	}()
	return sync.OnceValue(func() int64 {
		stop()
		return <-most - before
	})
}
