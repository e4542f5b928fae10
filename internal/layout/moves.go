package layout

import (
	"cmp"
	"slices"

	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Rates of moves, in bytes of table files a second.
const (
	DefaultMoveRate = 8 << 20
	minMoveRate     = 1 << 10
	maxMoveRate     = 1 << 40
)

// maxTokenBytes limits a bound of an ordered range.
const maxTokenBytes = 256

// Transfer is a range that is to go from one group to another, with its tokens as in an Arc.
type Transfer struct {
	Start string `json:"start"`
	End   string `json:"end"`
	From  string `json:"from"`
	To    string `json:"to"`
}

// NewTransfer returns that of a span.
func NewTransfer(p ring.Partitioner, span ring.Range, from, to string) Transfer {
	return Transfer{p.FormatToken(span.Start), p.FormatToken(span.End), from, to}
}

// Span returns the range of a transfer that is part of a layout, and so well formed.
func (t Transfer) Span(p ring.Partitioner) ring.Range {
	start, _ := p.ParseToken(t.Start)
	end, _ := p.ParseToken(t.End)
	return ring.Range{Start: start, End: end}
}

// Move is a transfer that the two groups are carrying out. It takes effect in their
// logs, and the ring follows. Cancelled stops it, unless From has already let go.
type Move struct {
	ID uint64 `json:"id"`
	Transfer
	Cancelled bool `json:"cancelled,omitempty"`
}

// Outcome says whether the range of a Move has passed to its new owner.
type Outcome struct {
	ID     uint64 `json:"id"`
	Passed bool   `json:"passed"`
}

// After returns a ring as it is once the transfer has taken effect.
func (t Transfer) After(p ring.Partitioner, before ring.Ring) ring.Ring {
	span := t.Span(p)
	var arcs []ring.Arc
	add := func(part ring.Range, owner string) {
		if n := len(arcs); n > 0 && arcs[n-1].Owner == owner {
			arcs[n-1].End = part.End
		} else {
			arcs = append(arcs, ring.Arc{Range: part, Owner: owner})
		}
	}
	for _, arc := range before.Arcs() {
		shared, overlaps := Overlap(arc.Range, span)
		if !overlaps {
			add(arc.Range, arc.Owner)
			continue
		}
		if shared.Start != arc.Start {
			add(ring.Range{Start: arc.Start, End: shared.Start}, arc.Owner)
		}
		if add(shared, t.To); shared.End != arc.End {
			add(ring.Range{Start: shared.End, End: arc.End}, arc.Owner)
		}
	}
	after, _ := ring.New(arcs) // they cover what the earlier ones did
	return after
}

// Overlap returns what two ranges share, if they do.
func Overlap(a, b ring.Range) (shared ring.Range, overlaps bool) {
	shared = ring.Range{Start: max(a.Start, b.Start), End: min(cmp.Or(a.End, b.End), cmp.Or(b.End, a.End))}
	return shared, shared.End == "" || shared.Start < shared.End
}

// Moving reports whether ranges are changing hands.
func (c *Cluster) Moving() bool { return len(c.Plan) > 0 || c.Move != nil }

func (c *Cluster) checkRingIsStill() error {
	switch {
	case c.Restore != 0:
		return errRestoring
	case c.Moving():
		return table.Invalidf("ranges are still moving: wait for them with `acazoo moves --wait`, or stop them with `acazoo moves --cancel`")
	}
	return nil
}

func (c *Cluster) checkTransfer(t Transfer) error {
	_, startErr := c.Partitioner.ParseToken(t.Start)
	_, endErr := c.Partitioner.ParseToken(t.End)
	_, groupErr := c.findGroup(t.To)
	switch span, err := t.Span(c.Partitioner), cmp.Or(startErr, endErr, groupErr); {
	case err != nil:
		return table.Invalidf("%v", err)
	case max(len(span.Start), len(span.End)) > maxTokenBytes:
		return table.Invalidf("a range may be cut only at a key of up to %d bytes", maxTokenBytes)
	case span.End != "" && span.End <= span.Start:
		return table.Invalidf("the range is empty")
	case t.From == t.To:
		return table.Invalidf("%s has that range already", t.To)
	case !c.Ring.Covers(t.From, span):
		return table.Invalidf("%.64q does not own all of that range", t.From)
	}
	return nil
}

func (c *Cluster) transfer(t Transfer, rate int64) error {
	if err := cmp.Or(c.checkRingIsStill(), c.checkTransfer(t)); err != nil {
		return err
	}
	return c.adopt([]Transfer{NewTransfer(c.Partitioner, t.Span(c.Partitioner), t.From, t.To)}, rate)
}

func (c *Cluster) adopt(plan []Transfer, rate int64) error {
	switch c.Plan, c.MoveRate = plan, cmp.Or(rate, DefaultMoveRate); {
	case c.MoveRate < minMoveRate || c.MoveRate > maxMoveRate:
		return table.Invalidf("the rate must be from 1 KiB to 1 TiB a second")
	case len(c.Ring.Arcs())+len(plan) > maxArcs:
		return table.Invalidf("the ring may have %d ranges", maxArcs)
	}
	c.concludePlan()
	return nil
}

func (c *Cluster) beginMove(piece Transfer) error {
	if c.Move != nil || len(c.Plan) == 0 || piece.Start != c.Plan[0].Start || piece.To != c.Plan[0].To {
		return errNoNews
	}
	if err := c.checkTransfer(piece); err != nil {
		return err
	}
	span, _ := Overlap(piece.Span(c.Partitioner), c.Plan[0].Span(c.Partitioner))
	c.Move = &Move{ID: c.ConfigVersion + 1, Transfer: NewTransfer(c.Partitioner, span, piece.From, piece.To)}
	return nil
}

func (c *Cluster) endMove(outcome Outcome) error {
	move := c.Move
	if move == nil || move.ID != outcome.ID || !outcome.Passed && !move.Cancelled {
		return errNoNews
	}
	if c.Move = nil; outcome.Passed {
		c.Ring = move.After(c.Partitioner, c.Ring)
	}
	if !move.Cancelled {
		if c.Plan = slices.Clone(c.Plan); move.End == c.Plan[0].End {
			c.Plan = c.Plan[1:]
		} else {
			c.Plan[0].Start = move.End
		}
	}
	c.concludePlan()
	return nil
}

func (c *Cluster) cancelMoves() error {
	for i := range c.Groups {
		c.Groups[i].Dissolving = false
	}
	if c.Plan = nil; c.Move != nil {
		c.Move = &Move{c.Move.ID, c.Move.Transfer, true}
	}
	c.concludePlan()
	return nil
}

func (c *Cluster) concludePlan() {
	if c.Moving() {
		return
	}
	c.Plan, c.MoveRate = nil, 0
	if i := slices.IndexFunc(c.Groups, func(g Group) bool { return g.Dissolving }); i >= 0 {
		c.retire(c.Groups[i].Name)
	}
}
