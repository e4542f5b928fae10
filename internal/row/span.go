package row

import (
	"bytes"
	"slices"
	"sort"
)

// Span is the sort keys from Start up to but not including End. An empty End
// is open, so the zero Span is the whole row.
type Span struct {
	Start []byte
	End   []byte
}

// Point returns the span of one key.
func Point(key []byte) Span { return Span{Start: key, End: append(slices.Clip(key), 0)} }

// Contains reports whether key lies in the span.
func (s Span) Contains(key []byte) bool {
	return bytes.Compare(s.Start, key) <= 0 && s.endsAfter(key)
}

// Overlaps reports whether the spans share a key.
func (s Span) Overlaps(other Span) bool {
	return s.endsAfter(other.Start) && other.endsAfter(s.Start)
}

// IsPoint reports whether Start is the only key in the span.
func (s Span) IsPoint() bool {
	n := len(s.Start)
	return len(s.End) == n+1 && s.End[n] == 0 && bytes.Equal(s.End[:n], s.Start)
}

// IsWhole reports whether the span has every key.
func (s Span) IsWhole() bool { return len(s.Start) == 0 && len(s.End) == 0 }

// complement returns the keys outside the span, as ascending spans.
func (s Span) complement() (outside []Span) {
	if len(s.Start) > 0 {
		outside = append(outside, Span{End: s.Start})
	}
	if len(s.End) > 0 {
		outside = append(outside, Span{Start: s.End})
	}
	return outside
}

// under returns the span with prefix before each of its keys, and buf with the
// bytes of that span appended.
func (s Span) under(prefix, buf []byte) (Span, []byte) {
	start := len(buf)
	buf = append(append(buf, prefix...), s.Start...)
	end := len(buf)
	buf = append(append(buf, prefix...), s.End...)
	whole := Span{Start: buf[start:end], End: buf[end:]}
	if len(s.End) == 0 {
		whole.End = endOfPrefix(whole.End)
	}
	return whole, buf
}

// Empty reports whether the span has no key.
func (s Span) Empty() bool { return !s.endsAfter(s.Start) }

func (s Span) endsAfter(key []byte) bool {
	return len(s.End) == 0 || bytes.Compare(key, s.End) < 0
}

// compareEnds orders the ends of two spans, an open one last.
func compareEnds(a, b []byte) int {
	if len(a) == 0 || len(b) == 0 {
		return len(b) - len(a)
	}
	return bytes.Compare(a, b)
}

// Disjoin sorts spans and joins those that overlap, in place.
func Disjoin(spans []Span) []Span {
	spans = slices.DeleteFunc(spans, Span.Empty)
	slices.SortFunc(spans, func(a, b Span) int { return bytes.Compare(a.Start, b.Start) })
	joined := spans[:0]
	for _, s := range spans {
		last := len(joined) - 1
		if last < 0 || !joined[last].endsAfter(s.Start) {
			joined = append(joined, s)
		} else if compareEnds(s.End, joined[last].End) > 0 {
			joined[last].End = s.End
		}
	}
	return joined
}

// within returns those of the sorted cells that lie in the span.
func (s Span) within(cells []Cell) []Cell {
	if len(s.Start) > 0 {
		cells = cells[sort.Search(len(cells), func(i int) bool { return bytes.Compare(cells[i].Key, s.Start) >= 0 }):]
	}
	if len(s.End) > 0 {
		cells = cells[:sort.Search(len(cells), func(i int) bool { return !s.endsAfter(cells[i].Key) })]
	}
	return cells
}
