package ring

import (
	"encoding/binary"
	"errors"
	"math/bits"
	"slices"
	"sort"
)

// Arc is a range of tokens and the group that owns it.
type Arc struct {
	Range
	Owner string
}

// Ring gives every token one owner. The zero Ring has no owners at all.
type Ring struct {
	arcs []Arc
}

// New returns the ring of these arcs, which must be in order and leave no gap.
func New(arcs []Arc) (Ring, error) {
	var reached Token
	for i, arc := range arcs {
		if last := i == len(arcs)-1; arc.Start != reached || last != (arc.End == "") || !last && arc.End <= arc.Start {
			return Ring{}, errors.New("the ranges do not cover the ring exactly once")
		}
		reached = arc.End
	}
	return Ring{slices.Clone(arcs)}, nil
}

// Divide gives each owner one arc. Hashes are shared evenly. Keys cannot be,
// unseen, so ordered rings are cut evenly between "0" and "z".
func Divide(p Partitioner, owners []string) Ring {
	arcs := make([]Arc, len(owners))
	for i, owner := range owners {
		arcs[i].Owner = owner
		if i > 0 {
			arcs[i].Start = p.cut(uint64(i), uint64(len(owners)))
			arcs[i-1].End = arcs[i].Start
		}
	}
	return Ring{arcs}
}

// cut returns the token that lies part/whole of the way round.
func (p Partitioner) cut(part, whole uint64) Token {
	if p.Hashed() {
		position, _ := bits.Div64(part, 0, whole)
		return Token(binary.BigEndian.AppendUint64(nil, position))
	}
	const first, span = '0' << 8, ('z' + 1 - '0') << 8
	return Token(binary.BigEndian.AppendUint16(nil, uint16(first+span*part/whole)))
}

// Arcs returns the arcs in order. The caller must not change them.
func (r Ring) Arcs() []Arc { return r.arcs }

// Find returns the arc that contains a token.
func (r Ring) Find(t Token) Arc { return r.first(func(end Token) bool { return end >= t }) }

// After returns the arc that contains the tokens just above t.
func (r Ring) After(t Token) Arc { return r.first(func(end Token) bool { return end > t }) }

func (r Ring) first(reaches func(end Token) bool) Arc {
	if len(r.arcs) == 0 {
		return Arc{}
	}
	return r.arcs[sort.Search(len(r.arcs)-1, func(i int) bool { return reaches(r.arcs[i].End) })]
}

// Covers reports whether the owner has all of span, within one arc.
func (r Ring) Covers(owner string, span Range) bool {
	arc := r.After(span.Start)
	return arc.Owner == owner && (arc.End == "" || span.End != "" && span.End <= arc.End)
}
