package layout

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/acazoo/acazoo/ring"
)

// maxPartners bounds the groups that one trades ranges with as it comes or goes, so
// that the ring's size grows with the groups and not with their square.
const maxPartners = 16

// share is how many of a hash partitioner's tokens a group has.
type share struct {
	group  string
	tokens uint64
}

func position(t ring.Token) uint64 {
	var padded [8]byte
	copy(padded[:], t)
	return binary.BigEndian.Uint64(padded[:])
}

func width(span ring.Range) uint64 {
	if span.End == "" {
		return math.MaxUint64 - position(span.Start)
	}
	return position(span.End) - position(span.Start)
}

// ShareOf returns the part of a hashed ring that a range has.
func ShareOf(span ring.Range) float64 { return float64(width(span)) / math.MaxUint64 }

// sharesWithout returns those of all groups but one, the smallest first.
func (c *Cluster) sharesWithout(group string) (shares []share) {
	for _, g := range c.Groups {
		if g.Name != group {
			shares = append(shares, share{g.Name, sumWidths(c.RangesOf(g.Name))})
		}
	}
	slices.SortStableFunc(shares, func(a, b share) int { return cmp.Compare(a.tokens, b.tokens) })
	return shares
}

func sumWidths(spans []ring.Range) (tokens uint64) {
	for _, span := range spans {
		tokens += width(span)
	}
	return tokens
}

// RangesOf returns a group's ranges, in order.
func (c *Cluster) RangesOf(group string) (spans []ring.Range) {
	for _, arc := range c.Ring.Arcs() {
		if arc.Owner == group {
			spans = append(spans, arc.Range)
		}
	}
	return spans
}

// takeFrom takes so many tokens off the start of some ranges. Rounding leaves no slivers.
func takeFrom(spans []ring.Range, tokens uint64) (taken, left []ring.Range) {
	const sliver = 1 << 32
	for len(spans) > 0 && tokens > sliver {
		span := spans[0]
		if width(span) > tokens && width(span)-tokens > sliver {
			span.End = ring.Token(binary.BigEndian.AppendUint64(nil, position(span.Start)+tokens))
			spans[0].Start = span.End
		} else {
			spans = spans[1:]
		}
		taken, tokens = append(taken, span), tokens-min(tokens, width(span))
	}
	return taken, spans
}

// planGrowth has the largest groups give a new one all that they have above a level,
// which is then its share too.
func (c *Cluster) planGrowth(newcomer string) (plan []Transfer) {
	shares := c.sharesWithout(newcomer)
	slices.Reverse(shares)
	var sum, donors uint64
	for donors < uint64(min(len(shares), maxPartners)) && shares[donors].tokens > sum/(donors+1) {
		sum, donors = sum+shares[donors].tokens, donors+1
	}
	for _, donor := range shares[:donors] {
		taken, _ := takeFrom(c.RangesOf(donor.group), donor.tokens-sum/(donors+1))
		for _, span := range taken {
			plan = append(plan, NewTransfer(c.Partitioner, span, donor.group, newcomer))
		}
	}
	return plan
}

// planDissolution fills the smallest groups up to one level with the ranges of another.
func (c *Cluster) planDissolution(group string) (plan []Transfer) {
	shares, left := c.sharesWithout(group), c.RangesOf(group)
	sum, heirs := sumWidths(left)+shares[0].tokens, uint64(1)
	for heirs < uint64(min(len(shares), maxPartners)) && shares[heirs].tokens < sum/heirs {
		sum, heirs = sum+shares[heirs].tokens, heirs+1
	}
	for i, heir := range shares[:heirs] {
		taken := left
		if i < int(heirs)-1 {
			taken, left = takeFrom(left, sum/heirs-heir.tokens)
		}
		for _, span := range taken {
			plan = append(plan, NewTransfer(c.Partitioner, span, group, heir.group))
		}
	}
	return plan
}

// planMerge joins each of a group's ranges to a neighbour.
func (c *Cluster) planMerge(group string) (plan []Transfer) {
	arcs := c.Ring.Arcs()
	heir := c.sharesWithout(group)[0].group
	if i := slices.IndexFunc(arcs, func(arc ring.Arc) bool { return arc.Owner != group }); i >= 0 {
		heir = arcs[i].Owner
	}
	for _, arc := range arcs {
		if arc.Owner == group {
			plan = append(plan, NewTransfer(c.Partitioner, arc.Range, group, heir))
		} else {
			heir = arc.Owner
		}
	}
	return plan
}
