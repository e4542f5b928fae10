package bench

import (
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
)

// longestLatency is where histograms end. Only the maximum can exceed it.
const longestLatency = 24 * time.Hour

// histogram is an HDR histogram with an exact maximum.
type histogram struct {
	counts *hdrhistogram.Histogram
	max    time.Duration
}

func newHistogram(significantDigits int) *histogram {
	return &histogram{counts: hdrhistogram.New(1, int64(longestLatency), significantDigits)}
}

func (h *histogram) add(latency time.Duration, count int64) {
	_ = h.counts.RecordValues(int64(min(max(latency, 0), longestLatency)), count) // fails only out of range
	h.max = max(h.max, latency)
}

func (h *histogram) merge(other *histogram) {
	h.counts.Merge(other.counts)
	h.max = max(h.max, other.max)
}

func (h *histogram) reset() {
	h.counts.Reset()
	h.max = 0
}

func (h *histogram) summary() Latency {
	if h.counts.TotalCount() == 0 {
		return Latency{}
	}
	at := func(percentile float64) time.Duration {
		return min(h.max, time.Duration(h.counts.ValueAtPercentile(percentile)))
	}
	return Latency{h.counts.TotalCount(), at(50), at(95), at(99), at(99.9), h.max}
}
