package ring_test

import (
	"fmt"
	"testing"

	"github.com/acazoo/acazoo/ring"
)

func owners(count int) (names []string) {
	for i := range count {
		names = append(names, fmt.Sprint("g", i))
	}
	return names
}

func TestEveryGroupGetsAnEvenShareOfRealKeys(t *testing.T) {
	for _, p := range []ring.Partitioner{ring.Murmur3, ring.XXHash} {
		tokens := make([]ring.Token, 200_000)
		for i := range tokens {
			tokens[i] = p.Token(fmt.Append(nil, "user", i))
		}
		for count := 1; count <= 64; count++ {
			r, keys := ring.Divide(p, owners(count)), map[string]int{}
			for _, token := range tokens {
				keys[r.Find(token).Owner]++
			}
			for _, owner := range owners(count) {
				if share := float64(keys[owner]*count) / float64(len(tokens)); share < 0.9 || share > 1.1 {
					t.Errorf("%v, %d groups: %s has %.2f of an even share", p, count, owner, share)
				}
			}
		}
	}
}

func TestDividedRingsAreWholeAndTheirEndsBelongToThem(t *testing.T) {
	for _, p := range []ring.Partitioner{ring.Murmur3, ring.XXHash, ring.Ordered} {
		for count := 1; count <= 64; count++ {
			r, err := ring.New(ring.Divide(p, owners(count)).Arcs())
			if err != nil {
				t.Fatalf("%v, %d groups: %v", p, count, err)
			}
			for _, arc := range r.Arcs() {
				if arc.End != "" && r.Find(arc.End) != arc || r.After(arc.Start) != arc || !r.Covers(arc.Owner, arc.Range) {
					t.Errorf("%v, %d groups: %q is misplaced", p, count, arc)
				}
				if count > 1 && r.Covers(arc.Owner, ring.Range{}) {
					t.Errorf("%v, %d groups: %s covers everything", p, count, arc.Owner)
				}
			}
		}
	}
}

func TestArcsThatDoNotTileTheRingAreRefused(t *testing.T) {
	for _, ranges := range [][]ring.Range{
		{{End: "m"}},
		{{Start: "a"}},
		{{End: "m"}, {Start: "n"}},
		{{}, {}},
		{{End: "m"}, {Start: "m", End: "c"}, {Start: "c"}},
	} {
		var arcs []ring.Arc
		for _, r := range ranges {
			arcs = append(arcs, ring.Arc{Range: r, Owner: "g"})
		}
		if _, err := ring.New(arcs); err == nil {
			t.Errorf("%q was accepted", ranges)
		}
	}
}
