package lab

import (
	"slices"
	"time"
)

// span is a stretch of time, from some fixed moment.
type span struct{ from, to time.Duration }

func (s span) length() time.Duration { return s.to - s.from }

func (s span) overlaps(other span) bool { return s.from <= other.to && other.from <= s.to }

// longestOverlapping returns the length of the longest span that overlaps a window.
func longestOverlapping(spans []span, window span) (longest time.Duration) {
	for _, s := range spans {
		if s.overlaps(window) {
			longest = max(longest, s.length())
		}
	}
	return longest
}

// gapsBetween returns the stretches from each completion of a write to the next.
func gapsBetween(writes []span) (gaps []span) {
	ends := make([]time.Duration, len(writes))
	for i, write := range writes {
		ends[i] = write.to
	}
	slices.Sort(ends)
	for i := 1; i < len(ends); i++ {
		gaps = append(gaps, span{ends[i-1], ends[i]})
	}
	return gaps
}

// Median needs at least one value.
func Median[T ~int64 | float64](values []T) T {
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
