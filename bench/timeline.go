package bench

import "time"

// timeline cuts a run into samples. The times that it is given never go back.
type timeline struct {
	interval time.Duration
	samples  []Sample
	// The open interval begins at start. The one before is kept for finish.
	start          time.Duration
	open, previous *histogram
	errors         int64
}

func newTimeline(interval time.Duration) *timeline {
	// Two digits make closing an interval quick, and clients wait for that.
	return &timeline{interval: interval, open: newHistogram(2), previous: newHistogram(2)}
}

func (t *timeline) succeeded(now, latency time.Duration) {
	t.advance(now)
	t.open.add(latency, 1)
}

func (t *timeline) failed(now time.Duration) {
	t.advance(now)
	t.errors++
}

func (t *timeline) advance(now time.Duration) {
	for now > t.start+t.interval {
		t.closeAt(t.start + t.interval)
	}
}

func (t *timeline) closeAt(end time.Duration) {
	latency, length := t.open.summary(), end-t.start
	t.samples = append(t.samples, Sample{t.start, length, perSecond(latency.Count, length), t.errors, latency})
	t.start, t.errors, t.open, t.previous = end, 0, t.previous, t.open
	t.open.reset()
}

// finish joins a short last interval to the one before, as its rate is noise.
func (t *timeline) finish(end time.Duration) []Sample {
	t.advance(end)
	if last := len(t.samples) - 1; last >= 0 && end-t.start < t.interval/2 {
		t.open.merge(t.previous)
		t.start, t.errors = t.samples[last].At, t.errors+t.samples[last].Errors
		t.samples = t.samples[:last]
	}
	t.closeAt(end)
	return t.samples
}

func perSecond(count int64, elapsed time.Duration) float64 {
	if elapsed <= 0 {
		return 0
	}
	return float64(count) / elapsed.Seconds()
}
