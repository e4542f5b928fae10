package row

import (
	"bytes"
	"sort"
)

// Overlay appends to dst the union of two lists of range tombstones, in which
// every key falls under the newer of the tombstones that covered it. Each list,
// and so the result, ascends without overlap.
func Overlay(dst, a, b []Range) []Range {
	left, right := newRangeQueue(a), newRangeQueue(b)
	for !left.done && !right.done {
		// Let left be the one that starts first.
		order := bytes.Compare(left.front.Start, right.front.Start)
		if order > 0 {
			left, right = right, left
		}
		piece := left.front
		if order != 0 {
			if piece.endsAfter(right.front.Start) {
				piece.End = right.front.Start
			}
		} else {
			if compareEnds(right.front.End, piece.End) < 0 {
				piece.End = right.front.End
			}
			if right.front.after(piece.Clock) {
				piece.Clock = right.front.Clock
			}
			right.consume(piece.End)
		}
		left.consume(piece.End)
		dst = appendRange(dst, piece)
	}
	if left.done {
		left = right
	}
	for ; !left.done; left.pop() {
		dst = appendRange(dst, left.front)
	}
	return dst
}

// appendRange rejoins the pieces of a tombstone that Overlay has cut.
func appendRange(dst []Range, r Range) []Range {
	if last := len(dst) - 1; last >= 0 && dst[last].Clock == r.Clock && bytes.Equal(dst[last].End, r.Start) {
		dst[last].End = r.End
		return dst
	}
	return append(dst, r)
}

// rangeQueue hands out a list of ranges piece by piece, without changing it.
type rangeQueue struct {
	front Range
	rest  []Range
	done  bool
}

func newRangeQueue(ranges []Range) rangeQueue {
	q := rangeQueue{rest: ranges}
	q.pop()
	return q
}

func (q *rangeQueue) pop() {
	if q.done = len(q.rest) == 0; !q.done {
		q.front, q.rest = q.rest[0], q.rest[1:]
	}
}

// consume drops the part of the front range that lies before end.
func (q *rangeQueue) consume(end []byte) {
	if bytes.Equal(end, q.front.End) {
		q.pop()
	} else {
		q.front.Start = end
	}
}

// subtract returns the parts of ranges that lie in none of the holes. Both lists
// ascend without overlap.
func subtract(ranges []Range, holes []Span) (kept []Range) {
	for q := newRangeQueue(ranges); !q.done; {
		piece := q.front
		for len(holes) > 0 && !holes[0].endsAfter(piece.Start) {
			holes = holes[1:]
		}
		switch {
		case len(holes) == 0 || !piece.Overlaps(holes[0]):
			kept = append(kept, piece)
		case !holes[0].Contains(piece.Start):
			piece.End = holes[0].Start
			kept = append(kept, piece)
		case compareEnds(holes[0].End, piece.End) < 0:
			piece.End = holes[0].End
		}
		q.consume(piece.End)
	}
	return kept
}

// hiding returns the one among the Disjoint ranges that hides c, or nil.
func hiding(ranges []Range, c *Cell) *Range {
	i := sort.Search(len(ranges), func(i int) bool { return ranges[i].endsAfter(c.Key) })
	if i < len(ranges) && c.Timestamp <= ranges[i].Timestamp && ranges[i].Contains(c.Key) {
		return &ranges[i]
	}
	return nil
}
