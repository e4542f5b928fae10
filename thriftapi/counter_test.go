package thriftapi_test

import (
	"math"
	"testing"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

func addSuper(super string, counters ...*cassandra.CounterColumn) *cassandra.Mutation {
	return putting(cassandra.ColumnOrSuperColumn{CounterSuperColumn: &cassandra.CounterSuperColumn{Name: []byte(super), Columns: counters}})
}

func TestCountersSumTheirDeltas(t *testing.T) {
	f := start(t)
	for range 2 {
		must(t, f.Add(f.ctx, rowKey, parent("tally"), counter("a", 5), quorum))
		must(t, f.Add(f.ctx, rowKey, superParent("tallies", "s"), counter("a", -1), quorum))
	}
	must(t, f.mutate("tally", add("a", -3), add("a", -3), add("b", 0), add("c", math.MinInt64)))
	must(t, f.mutate("tallies", addSuper("s", counter("b", 2)), addSuper("t", counter("a", 3))))
	wantEqual(t, f.row("tally"), "a=4 b=0 c=-9223372036854775808")
	wantEqual(t, f.row("tallies"), "s(a=-2 b=2) t(a=3)")

	for want, path := range map[string]*cassandra.ColumnPath{
		"a=4": path("tally", unset, "a"), "b=2": path("tallies", "s", "b"), "t(a=3)": path("tallies", "t", unset),
	} {
		result, err := f.Get(f.ctx, rowKey, path, quorum)
		must(t, err)
		wantEqual(t, outline(result), want)
	}
	wantEqual(t, outlineRows(f.scan("tally", named("a"), keyRange("", "", all))), "row:a=4")
}

func TestDeletedCountersRestartFromZero(t *testing.T) {
	f := start(t)
	must(t, f.mutate("tally", add("a", 5), add("b", 5), add("c", 5), add("d", 5)))
	must(t, f.RemoveCounter(f.ctx, rowKey, path("tally", unset, "a"), quorum))
	// The server's time counts, whether a deletion has an early timestamp or none.
	must(t, f.mutate("tally", deletion(unset, named("b")), &cassandra.Mutation{Deletion: &cassandra.Deletion{Predicate: named("c")}}))
	wantEqual(t, f.row("tally"), "d=5")
	must(t, f.mutate("tally", add("a", 1)))
	wantEqual(t, f.row("tally"), "a=1 d=5")
	must(t, f.RemoveCounter(f.ctx, rowKey, path("tally", unset, unset), quorum))
	must(t, f.mutate("tally", add("d", 1)))
	wantEqual(t, f.row("tally"), "d=1")

	must(t, f.mutate("tallies", addSuper("s", counter("a", 5)), addSuper("t", counter("a", 5), counter("b", 5))))
	must(t, f.RemoveCounter(f.ctx, rowKey, path("tallies", "s", unset), quorum))
	must(t, f.RemoveCounter(f.ctx, rowKey, path("tallies", "t", "a"), quorum))
	wantEqual(t, f.row("tallies"), "t(b=5)")
}

func TestCountersAndColumnsDoNotMix(t *testing.T) {
	f := start(t).fill()
	f.wantRefusals([]refusal{
		{"holds counters", func() error { return f.Insert(f.ctx, rowKey, parent("tally"), column("a"), quorum) }},
		{"holds counters", func() error { return f.Remove(f.ctx, rowKey, path("tally", unset, "a"), 10, quorum) }},
		{"holds counters", func() error { return f.mutate("tally", add("a", 1), put("b")) }},
		{"holds counters", func() error { return errorOf(f.Cas(f.ctx, rowKey, "tally", nil, nil, serial, quorum)) }},
		{"does not hold counters", func() error { return f.Add(f.ctx, rowKey, parent("plain"), counter("a", 1), quorum) }},
		{"does not hold counters", func() error { return f.RemoveCounter(f.ctx, rowKey, path("plain", unset, "a"), quorum) }},
		{"must name a super column", func() error { return f.mutate("tallies", add("a", 1)) }},
		{"has no super column", func() error { return f.mutate("tally", addSuper("s", counter("a", 1))) }},
		{"column name is empty", func() error { return f.mutate("tally", add("", 1)) }},
	})
}
