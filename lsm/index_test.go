package lsm

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// writeTens writes rows of the indexed table, of which each ten share a value.
func (f *fixture) writeTens(rows int) {
	for first := 0; first < rows; first += 100 {
		var mutations []table.Mutation
		for i := first; i < first+100; i++ {
			mutations = append(mutations, put(fmt.Sprint("row", i), "a", fmt.Sprint(i/10), "b", "other"))
		}
		f.writeTo(indexed, mutations...)
	}
}

// search returns the keys of the candidates for a value of the indexed column.
func (f *fixture) search(value string) (matching, rejected []string) {
	where := []table.Filter{{Name: []byte("a"), Value: []byte(value)}}
	check(f.t, f.Search(Query{Def: indexed, Now: f.stamp}, where, byA, ring.Range{}, nil, func(r table.Row, matches bool) bool {
		if matches {
			matching = append(matching, string(r.Key))
		} else {
			rejected = append(rejected, string(r.Key))
		}
		return true
	}))
	return matching, rejected
}

func (f *fixture) wantCandidates(value, want string) {
	f.t.Helper()
	matching, rejected := f.search(value)
	wantEqual(f.t, "matching and rejected rows", fmt.Sprint(matching, rejected), want)
}

func TestSearchVisitsOnlyTheEntriesOfItsValue(t *testing.T) {
	f := newFixture(t)
	f.writeTens(200)
	f.writeTo(indexed, put("row10", "a", "moved"))
	matching, rejected := f.search("1")
	wantEqual(t, "matches", len(matching), 9)
	wantEqual(t, "rejected", fmt.Sprint(rejected), "[row10]")
}

func TestLongValuesThatStartAlikeAreFiledApart(t *testing.T) {
	f := newFixture(t)
	long := strings.Repeat("v", math.MaxUint16-1)
	f.writeTo(indexed, put("one", "a", long+"1"), put("two", "a", long+"2"))
	f.wantCandidates(long+"2", "[two] []")
}

func TestRepeatedPutsMakeOneEntry(t *testing.T) {
	f := newFixture(t)
	f.writeTo(indexed, put("row", "a", "1", "a", "3", "a", "2"))
	wantEqual(t, "entries", f.countKeys(byA.ID), 1)
	f.wantCandidates("3", "[row] []")
}

func TestIndexMustFitTheCall(t *testing.T) {
	f := newFixture(t)
	where := []table.Filter{{Name: []byte("a"), Operator: table.Above}, {Name: []byte("b")}}
	wantError(t, f.Search(Query{Def: indexed}, where, byA, ring.Range{}, nil, nil), "serves none")
	_, _, err := f.AppendIndexEntries(nil, plain, byA, nil, 0, 1)
	wantError(t, err, "has no index by_a")
}

func TestEntryThatIsTrueAgainOutlivesItsSweep(t *testing.T) {
	f := newFixture(t)
	f.writeTo(indexed, put("back", "a", "1"), put("back", "a", "2"), put("away", "a", "1"), put("away", "a", "2"))
	f.writeTo(indexed, put("revived", "a", "1"), table.Mutation{Key: []byte("revived"), Deletes: []table.Delete{{}}})
	sweep, _, err := f.AppendSweep(nil, indexed, nil, f.stamp, 1<<20)
	check(t, err)
	unseen := AppendUpdate(nil, f.partitioner, indexed, new(put("back", "a", "1")))
	f.commit(AppendUpdate(unseen, f.partitioner, indexed, new(put("revived", "a", "1"))), sweep)
	matching, rejected := f.search("1")
	wantEqual(t, "matches", len(matching), 2)
	wantEqual(t, "stale entries", len(rejected), 0)
}
