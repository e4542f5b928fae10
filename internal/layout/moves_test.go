package layout

import (
	"fmt"
	"math"
	"reflect"
	"testing"

	"pgregory.net/rapid"

	"github.com/acazoo/acazoo/ring"
)

type failer interface{ Fatalf(string, ...any) }

// apply also sends the result through its stored form.
func apply(t failer, c *Cluster, change Change) *Cluster {
	next, err := c.Apply(change)
	if err != nil {
		t.Fatalf("%+v: %v", change, err)
	}
	documents, _ := next.Encode(false)
	if decoded, err := documents.Decode(next); err != nil || !reflect.DeepEqual(decoded, next) {
		t.Fatalf("%+v came back as %+v, %v", next, decoded, err)
	}
	return next
}

// carryOut returns the share of the ring that has moved.
func carryOut(t failer, c *Cluster, halve func() bool) (_ *Cluster, moved float64) {
	for c.Moving() {
		piece := c.Plan[0]
		if span := piece.Span(c.Partitioner); halve() && width(span) > 1<<40 {
			first, _ := takeFrom([]ring.Range{span}, width(span)/2)
			piece = NewTransfer(c.Partitioner, first[0], piece.From, piece.To)
		}
		c = apply(t, c, Change{BeginMove: &piece})
		c = apply(t, c, Change{EndMove: &Outcome{c.Move.ID, true}})
		moved += float64(width(piece.Span(c.Partitioner))) / math.MaxUint64
	}
	return c, moved
}

func TestGroupsComeAndGoMovingOnlyTheirShare(t *testing.T) {
	start := after(t, createTable)
	rapid.Check(t, func(t *rapid.T) {
		c, halve := start, func() bool { return rapid.IntRange(0, 3).Draw(t, "halve") == 3 }
		for i := range rapid.IntRange(1, 10).Draw(t, "changes") {
			change, larger := group(fmt.Sprint("new", i), "n1"), len(c.Groups)+1
			if len(c.Groups) > 1 && rapid.IntRange(0, 2).Draw(t, "remove") == 0 {
				change, larger = Change{RemoveGroup: rapid.SampledFrom(c.Groups).Draw(t, "group").Name}, len(c.Groups)
			}
			var moved float64
			if c, moved = carryOut(t, apply(t, c, change), halve); math.Abs(moved*float64(larger)-1) > 1e-6 {
				t.Fatalf("%v of the ring moved, among %d groups", moved, larger)
			}
			for _, s := range c.sharesWithout("") {
				if math.Abs(float64(s.tokens)/math.MaxUint64*float64(len(c.Groups))-1) > 1e-6 {
					t.Fatalf("the shares are %v", c.sharesWithout(""))
				}
			}
		}
	})
}

func TestLargestRingIsEvenAndFitsZooKeeper(t *testing.T) {
	c := after(t, createTable)
	for i := 1; i < MaxGroups; i++ {
		c, _ = c.Apply(group(fmt.Sprint("group-", i), "n1", "n2", "n3"))
		for _, transfer := range c.Plan {
			c.Ring = transfer.After(c.Partitioner, c.Ring)
		}
		c.Plan = nil
	}
	documents, err := c.Encode(false)
	if shares := c.sharesWithout(""); err != nil || len(shares) != MaxGroups || len(documents.State) > 480<<10 || shares[MaxGroups-1].tokens/10 > shares[0].tokens/9 {
		t.Errorf("%d bytes, %v, and the shares %v", len(documents.State), err, shares)
	}
}

func TestCancelledMoveEndsAsItsGroupSays(t *testing.T) {
	for _, passed := range []bool{false, true} {
		c := after(t, group("g2", "n1"), createTable, Change{RemoveGroup: "g2"})
		c = apply(t, apply(t, c, Change{BeginMove: &c.Plan[0]}), Change{CancelMoves: true})
		if !c.Moving() || c.ConfigVersion != c.Move.ID+1 {
			t.Fatalf("it did not wait for the group: %+v", c)
		}
		if c = apply(t, c, Change{EndMove: &Outcome{c.Move.ID, passed}}); c.Moving() || c.Group("g2") == nil || (c.RangesOf("g2") == nil) != passed {
			t.Errorf("got %+v", c)
		}
	}
}

func TestOrderedRangesJoinTheirNeighbours(t *testing.T) {
	c := after(t, createTable)
	c.Partitioner = ring.Ordered
	c = apply(t, apply(t, c, group("g2", "n1")), group("g3", "n1"))
	for _, change := range []Change{{Transfer: &Transfer{"61", "", "g1", "g2"}}, {Transfer: &Transfer{"62", "63", "g2", "g3"}}, {RemoveGroup: "g2"}} {
		c, _ = carryOut(t, apply(t, c, change), func() bool { return false })
	}
	if got := fmt.Sprint(FormatRing(c.Partitioner, c.Ring), c.Retired); got != "[{ 62 g1} {62  g3}] [g2]" {
		t.Errorf("got %s", got)
	}
}
