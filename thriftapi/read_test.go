package thriftapi_test

import (
	"slices"
	"testing"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

func TestGet(t *testing.T) {
	f := start(t).fill()
	for want, path := range map[string]*cassandra.ColumnPath{
		"b":        path("plain", unset, "b"),
		"c":        path("nested", "s", "c"),
		"t(a b c)": path("nested", "t", unset),
	} {
		result, err := f.Get(f.ctx, rowKey, path, quorum)
		must(t, err)
		wantEqual(t, outline(result), want)
	}
	for _, path := range []*cassandra.ColumnPath{
		path("plain", unset, "z"), path("nested", "u", "b"), path("nested", "z", unset), path("typed", unset, "a"),
	} {
		_ = wantError[*cassandra.NotFoundException](t, errorOf(f.Get(f.ctx, rowKey, path, quorum)))
	}
}

func TestSlicesAndTheirCounts(t *testing.T) {
	f := start(t).fill()
	plain, nested, within := parent("plain"), parent("nested"), superParent("nested", "t")
	for _, c := range []struct {
		parent    *cassandra.ColumnParent
		predicate *cassandra.SlicePredicate
		want      string
	}{
		{plain, span("", "", 100), "a b c d"},
		{plain, span("b", "c", 100), "b c"},
		{plain, span("b", "b", 100), "b"},
		{plain, span("b", "", 2), "b c"},
		{plain, span("", "b", 100), "a b"},
		{plain, span("", "", 0), ""},
		{plain, backwards("", "", 3), "d c b"},
		{plain, backwards("c", "", 100), "c b a"},
		{plain, backwards("c", "b", 100), "c b"},
		{plain, named("d", "z", "a", "d"), "a d"},
		{plain, named(), ""},
		{parent("typed"), span("", "", 100), ""},
		{nested, span("", "", 2), "s(a b c) t(a b c)"},
		{nested, span("t", "", 100), "t(a b c) u(a)"},
		{nested, backwards("", "", 2), "u(a) t(a b c)"},
		{nested, named("u", "s"), "s(a b c) u(a)"},
		{within, span("b", "", 100), "b c"},
		{within, backwards("", "", 2), "c b"},
		{within, named("c", "a"), "a c"},
		{superParent("nested", "z"), span("", "", 100), ""},
	} {
		results, err := f.GetSlice(f.ctx, rowKey, c.parent, c.predicate, quorum)
		must(t, err)
		if results == nil {
			t.Errorf("%v: the reply has no list", c.predicate)
		}
		wantEqual(t, outline(results...), c.want)
		count, err := f.GetCount(f.ctx, rowKey, c.parent, c.predicate, quorum)
		must(t, err)
		wantEqual(t, int(count), len(results))
	}
}

func TestCountIsMoreLenientThanSlice(t *testing.T) {
	f := start(t).fill()
	for _, c := range []struct {
		parent    *cassandra.ColumnParent
		predicate *cassandra.SlicePredicate
		want      int32
	}{
		{parent("plain"), &cassandra.SlicePredicate{}, 4},
		{parent("nested"), &cassandra.SlicePredicate{}, 3},
		{superParent("nested", "u"), &cassandra.SlicePredicate{}, 1},
		{parent("plain"), span("c", "a", 100), 0},
		{superParent("nested", "s"), backwards("a", "c", 100), 0},
		{parent("plain"), span("", "", -1), 0},
	} {
		count, err := f.GetCount(f.ctx, rowKey, c.parent, c.predicate, quorum)
		must(t, err)
		wantEqual(t, count, c.want)
	}
}

func TestCountsAreOfLiveColumns(t *testing.T) {
	f := start(t).fill()
	must(t, f.mutate("plain", deletion(unset, named("a", "c"))))
	results, err := f.GetSlice(f.ctx, rowKey, parent("plain"), span("", "", 2), quorum)
	must(t, err)
	wantEqual(t, outline(results...), "b d")
	_ = wantError[*cassandra.NotFoundException](t, errorOf(f.Get(f.ctx, rowKey, path("plain", unset, "a"), quorum)))
}

// multiSlice takes a start and a finish for each slice.
func multiSlice(tableName string, reversed bool, count int32, bounds ...string) *cassandra.MultiSliceRequest {
	request := &cassandra.MultiSliceRequest{Key: rowKey, ColumnParent: parent(tableName), Reversed: &reversed, Count: &count}
	for pair := range slices.Chunk(bounds, 2) {
		request.ColumnSlices = append(request.ColumnSlices, &cassandra.ColumnSlice{Start: optional(pair[0]), Finish: optional(pair[1])})
	}
	return request
}

func TestMultiSlice(t *testing.T) {
	f := start(t).fill()
	for want, request := range map[string]*cassandra.MultiSliceRequest{
		"a c d":   multiSlice("plain", false, all, "c", unset, unset, "a"),
		"a b c":   multiSlice("plain", false, all, "a", "b", "b", "c"),
		"a c":     multiSlice("plain", false, 2, "a", "a", "c", "d"),
		"d b a":   multiSlice("plain", true, all, "b", "a", "", "d"),
		"a b c d": multiSlice("plain", false, all),
		"":        multiSlice("plain", false, 0, "a", "d"),
	} {
		results, err := f.GetMultiSlice(f.ctx, request)
		must(t, err)
		wantEqual(t, outline(results...), want)
	}

	read := func(request *cassandra.MultiSliceRequest) func() error {
		return func() error { return errorOf(f.GetMultiSlice(f.ctx, request)) }
	}
	f.wantRefusals([]refusal{
		{"sorts after", read(multiSlice("plain", false, 1, "a", "b", "d", "c"))},
		{"sorts after", read(multiSlice("plain", true, 1, "a", "b"))},
		{"negative", read(multiSlice("plain", false, -1))},
		{"super table", read(multiSlice("nested", false, 1))},
		{"has no super column", read(&cassandra.MultiSliceRequest{Key: rowKey, ColumnParent: superParent("plain", "s")})},
		{"no column_parent", read(&cassandra.MultiSliceRequest{Key: rowKey})},
		{"row key is empty", read(&cassandra.MultiSliceRequest{ColumnParent: parent("plain")})},
	})
}

func TestMultiSliceWithoutACountReturnsAThousand(t *testing.T) {
	f := start(t)
	var puts []*cassandra.Mutation
	for _, name := range numbered(1001) {
		puts = append(puts, put(name))
	}
	must(t, f.mutate("plain", puts...))
	results, err := f.GetMultiSlice(f.ctx, &cassandra.MultiSliceRequest{Key: rowKey, ColumnParent: parent("plain")})
	must(t, err)
	wantEqual(t, len(results), 1000)
}

func TestEachLevelOfASuperTableHasItsOrder(t *testing.T) {
	f := start(t)
	f.create("mixed", cassandra.CfDef{ColumnType: new("Super"), SubcomparatorType: new("UTF8Type(reversed=true)")})
	must(t, f.mutate("mixed", putSuper("s", "a", "b", "c"), putSuper("t", "a")))
	wantEqual(t, f.row("mixed"), "s(c b a) t(a)")
	count, err := f.GetCount(f.ctx, rowKey, superParent("mixed", "s"), span("b", "a", 100), quorum)
	must(t, err)
	wantEqual(t, count, 2)
}

func TestRefusedReads(t *testing.T) {
	f := start(t).fill()
	get := func(path *cassandra.ColumnPath) func() error {
		return func() error { return errorOf(f.Get(f.ctx, rowKey, path, quorum)) }
	}
	slice := func(key string, parent *cassandra.ColumnParent, predicate *cassandra.SlicePredicate) func() error {
		return func() error { return errorOf(f.GetSlice(f.ctx, []byte(key), parent, predicate, quorum)) }
	}
	count := func(parent *cassandra.ColumnParent, predicate *cassandra.SlicePredicate) func() error {
		return func() error { return errorOf(f.GetCount(f.ctx, rowKey, parent, predicate, quorum)) }
	}
	plain := parent("plain")
	f.wantRefusals([]refusal{
		{"unconfigured columnfamily", get(path("missing", unset, "a"))},
		{"unconfigured columnfamily", get(path("", unset, "a"))},
		{"must name a column", get(path("plain", unset, unset))},
		{"column name is empty", get(path("plain", unset, ""))},
		{"has no super column", get(path("plain", "a", unset))},
		{"must name a super column", get(path("nested", unset, unset))},
		{"must name its super column", get(path("nested", unset, "s"))},
		{"super column name is empty", get(path("nested", "", "s"))},
		{"invalid column name", get(path("typed", unset, "\xff"))},

		{"row key is empty", slice("", plain, everything)},
		{"row key is empty", slice("", plain, named())},
		{"invalid row key", slice("\xff", parent("typed"), everything)},
		{"exactly one", slice("row", plain, &cassandra.SlicePredicate{})},
		{"exactly one", slice("row", plain, namedAndSpan("a"))},
		{"negative", slice("row", plain, span("", "", -1))},
		{"sorts after", slice("row", plain, span("c", "a", 100))},
		{"sorts after", slice("row", plain, span("c", "a", 0))},
		{"sorts after", slice("row", plain, backwards("a", "c", 100))},
		{"column name is empty", slice("row", plain, named("a", ""))},
		{"invalid range bound", slice("row", parent("typed"), span("\xff", "", 100))},
		{"has no super column", slice("row", superParent("plain", "s"), everything)},
		{"super column name is empty", slice("row", superParent("nested", ""), everything)},

		{"exactly one", count(plain, namedAndSpan("a"))},
		{"super column name is empty", count(superParent("nested", ""), &cassandra.SlicePredicate{})},
		{"invalid range bound", count(parent("typed"), span("\xff", "a", 100))},
	})
}
