package bench

import (
	"errors"
	"fmt"
	"sync"
	"time"
)

// recorder gathers the outcomes of all clients. One lock costs them less than
// histograms of their own would in cache, and puts completions in one order.
type recorder struct {
	mu               sync.Mutex
	result           Result
	overall          *histogram
	byOperation      [operationKinds]*histogram
	timeline         *timeline
	now, lastSuccess time.Duration
}

func newRecorder(interval time.Duration) *recorder {
	r := &recorder{overall: newHistogram(3), timeline: newTimeline(interval)}
	for op := range r.byOperation {
		r.byOperation[op] = newHistogram(3)
	}
	return r
}

// record takes an operation's outcome. Times count from the start of the run.
func (r *recorder) record(op operation, start, end time.Duration, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.now = max(r.now, end)
	if err != nil && r.result.FirstError == "" {
		r.result.FirstError = fmt.Sprintf("%s: %v", operationNames[op], err)
	}
	switch {
	case errors.Is(err, errWrongValue):
		r.result.WrongValues++
	case err != nil:
		r.result.Errors++
		r.timeline.failed(r.now)
		return
	}
	r.result.Operations++
	r.byOperation[op].add(end-start, 1)
	r.timeline.succeeded(r.now, end-start)
	r.result.LongestGap, r.lastSuccess = max(r.result.LongestGap, r.now-r.lastSuccess), r.now
}

// recordUnstarted takes operations that had waited so long when the run ended.
func (r *recorder) recordUnstarted(waited time.Duration, count int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.result.Unstarted += count
	r.overall.add(waited, count)
}

// ended returns how many operations have succeeded or failed.
func (r *recorder) ended() int64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.result.Operations + r.result.Errors
}

func (r *recorder) finish(name string, began time.Time, elapsed time.Duration) Result {
	r.mu.Lock()
	defer r.mu.Unlock()
	result := r.result
	result.Name, result.Began, result.Elapsed = name, began, elapsed
	result.Throughput = perSecond(result.Operations, elapsed)
	result.LongestGap = max(result.LongestGap, elapsed-r.lastSuccess)
	result.Timeline = r.timeline.finish(elapsed)
	result.ByOperation = map[string]Latency{}
	for op, h := range r.byOperation {
		if latency := h.summary(); latency.Count > 0 {
			result.ByOperation[operationNames[op]] = latency
			r.overall.merge(h)
		}
	}
	result.Latency = r.overall.summary()
	return result
}
