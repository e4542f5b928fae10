package thriftapi_test

import (
	"cmp"
	"slices"
	"strings"
	"testing"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/internal/testkit/testcluster"
	"github.com/acazoo/acazoo/ring"
)

// spreadKeys lie in all three groups, under either partitioner.
var spreadKeys = []string{"1", "2", "A", "P", "Q", "R", "x", "y", "z"}

func inRingOrder(p ring.Partitioner, keys []string) []string {
	return slices.SortedFunc(slices.Values(keys), func(a, b string) int { return cmp.Compare(p.Token([]byte(a)), p.Token([]byte(b))) })
}

func underBothPartitioners(t *testing.T, test func(*testing.T, *fixture, ring.Partitioner)) {
	for p, cluster := range map[ring.Partitioner]*testcluster.Cluster{ring.Murmur3: hashed, ring.Ordered: ordered} {
		t.Run(p.String(), func(t *testing.T) { test(t, startOn(t, cluster), p) })
	}
}

func TestBoundsOfARange(t *testing.T) {
	underBothPartitioners(t, func(t *testing.T, f *fixture, p ring.Partitioner) {
		f.mutateRows("plain", spreadKeys, put("a"))
		k := inRingOrder(p, spreadKeys)
		token := func(key string) string { return p.FormatToken(p.Token([]byte(key))) }
		keyToToken := func(key, end string) *cassandra.KeyRange {
			return &cassandra.KeyRange{StartKey: []byte(key), EndToken: new(token(end)), Count: all}
		}
		for rule, c := range map[string]struct {
			keys *cassandra.KeyRange
			want []string
		}{
			"empty keys are open":           {keyRange("", "", all), k},
			"keys are included":             {keyRange(k[1], k[7], all), k[1:8]},
			"one key":                       {keyRange(k[4], k[4], all), k[4:5]},
			"open start":                    {keyRange("", k[2], all), k[:3]},
			"count limits rows":             {keyRange(k[2], "", 5), k[2:7]},
			"a start token is excluded":     {tokenRange(token(k[1]), token(k[7]), all), k[2:8]},
			"the minimum token is open":     {tokenRange(token(k[6]), token(""), all), k[7:]},
			"minimum to minimum":            {tokenRange(token(""), token(""), all), k},
			"tokens wrap":                   {tokenRange(token(k[6]), token(k[1]), all), slices.Concat(k[7:], k[:2])},
			"count holds across the wrap":   {tokenRange(token(k[6]), token(k[5]), 3), slices.Concat(k[7:], k[:1])},
			"count is reached at the wrap":  {tokenRange(token(k[6]), token(k[5]), 2), k[7:]},
			"equal tokens are the ring":     {tokenRange(token(k[3]), token(k[3]), all), slices.Concat(k[4:], k[:4])},
			"key and token are included":    {keyToToken(k[3], k[5]), k[3:6]},
			"key up to its own token":       {keyToToken(k[3], k[3]), k[3:4]},
			"key up to the minimum is open": {keyToToken(k[3], ""), k[3:]},
		} {
			if got := keysOf(f.scan("plain", everything, c.keys)); !slices.Equal(got, c.want) {
				t.Errorf("%s: got %q, want %q", rule, got, c.want)
			}
		}

		scan := func(keys *cassandra.KeyRange) func() error {
			return func() error { return errorOf(f.GetRangeSlices(f.ctx, parent("plain"), everything, keys, quorum)) }
		}
		key, some := []byte("k"), new(token("k"))
		f.wantRefusals([]refusal{
			{"lies after the end", scan(keyRange(k[5], k[4], 1))},
			{"lies after the end", scan(keyToToken(k[5], k[4]))},
			{"not positive", scan(keyRange("", "", 0))},
			{"not positive", scan(keyRange("", "", -1))},
			{"must end at a token", scan(&cassandra.KeyRange{StartToken: some, EndKey: key, Count: 1})},
			{"one of start_key", scan(&cassandra.KeyRange{EndKey: key, Count: 1})},
			{"one of start_key", scan(&cassandra.KeyRange{StartKey: key, StartToken: some, EndToken: some, Count: 1})},
			{"one of end_key", scan(&cassandra.KeyRange{StartKey: key, Count: 1})},
			{"one of end_key", scan(&cassandra.KeyRange{StartKey: key, EndKey: key, EndToken: some, Count: 1})},
			{`token "no"`, scan(tokenRange("no", *some, 1))},
			{`token "no"`, scan(tokenRange(*some, "no", 1))},
			{`token "no"`, scan(&cassandra.KeyRange{StartKey: key, EndToken: new("no"), Count: 1})},
		})
	})
}

func TestPredicateAppliesToEachRowOfARange(t *testing.T) {
	f := startOn(t, ordered).fill()
	f.mutateRows("plain", []string{"1"}, put("a"), put("c"))
	whole := keyRange("", "", all)
	wantEqual(t, outlineRows(f.scan("plain", backwards("c", "", 2), whole)), "1:c,a row:c,b")
	wantEqual(t, outlineRows(f.scan("plain", span("", "", 0), whole)), "1: row:")
	wantEqual(t, outlineRows(f.scan("nested", span("t", "", 1), whole)), "row:t(a,b,c)")
	within, err := f.GetRangeSlices(f.ctx, superParent("nested", "t"), named("b"), whole, quorum)
	must(t, err)
	wantEqual(t, outlineRows(within), "row:b")
	wantEqual(t, f.scan("typed", everything, whole), []*cassandra.KeySlice{})
}

func TestRangeGhostsConsumeTheCount(t *testing.T) {
	f := startOn(t, ordered)
	f.mutateRows("plain", []string{"deleted", "live", "more"}, put("a"))
	f.mutateRows("plain", []string{"deleted"}, deletion(unset, nil))
	f.mutateRows("plain", []string{"irrelevant"}, put("b"))
	wantEqual(t, outlineRows(f.scan("plain", named("a"), keyRange("", "", 3))), "deleted: irrelevant: live:a")
}

func TestRangeGhostsVanishAfterTheirGrace(t *testing.T) {
	t.Parallel()
	f := startOn(t, ordered)
	f.create("brief", cassandra.CfDef{GcGraceSeconds: new(int32(0))})
	for _, tableName := range []string{"plain", "brief"} {
		f.mutateRows(tableName, []string{"1", "A", "live", "z"}, put("a"))
		f.mutateRows(tableName, []string{"1", "z"}, deletion(unset, nil))
		f.mutateRows(tableName, []string{"A"}, deletion(unset, named("a")))
	}
	rows := func(tableName string) string {
		return outlineRows(f.scan(tableName, everything, keyRange("", "", all)))
	}
	testkit.Await(t, "the ghosts to vanish", func() bool { return rows("brief") == "live:a" })
	wantEqual(t, rows("plain"), "1: A: live:a z:")
}

func TestPagedSlice(t *testing.T) {
	f := startOn(t, ordered).fill()
	f.mutateRows("plain", []string{"1", "A", "z"}, put("a"), put("b"), put("c"))
	f.mutateRows("plain", []string{"ghost"}, deletion(unset, nil))
	for rule, c := range map[string]struct {
		table       string
		keys        *cassandra.KeyRange
		startColumn string
		want        string
	}{
		"the count is of columns":       {"plain", keyRange("", "", 4), "", "1:a,b,c A:a"},
		"it may end with a row":         {"plain", keyRange("", "", 3), "", "1:a,b,c"},
		"only the first row resumes":    {"plain", keyRange("1", "", 4), "b", "1:b,c A:a,b"},
		"the first row may fill a page": {"plain", keyRange("row", "", 2), "b", "row:b,c"},
		"the first row may be spent":    {"plain", keyRange("1", "A", all), "d", "1: A:a,b,c"},
		"the first row may be gone":     {"plain", keyRange("2", "A", all), "c", "A:a,b,c"},
		"ghosts take no columns":        {"plain", keyRange("A", "", 2), "c", "A:c ghost: row:a"},
		"tokens wrap":                   {"plain", tokenRange("79", "31", all), "c", "z:c 1:a,b,c"},
		"super columns count as one":    {"nested", keyRange("", "", 2), "", "row:s(a,b,c),t(a,b,c)"},
	} {
		rows, err := f.GetPagedSlice(f.ctx, c.table, c.keys, []byte(c.startColumn), quorum)
		must(t, err)
		if got := outlineRows(rows); got != c.want {
			t.Errorf("%s: got %q, want %q", rule, got, c.want)
		}
	}

	page := func(keys *cassandra.KeyRange, startColumn string) func() error {
		return func() error { return errorOf(f.GetPagedSlice(f.ctx, "typed", keys, []byte(startColumn), quorum)) }
	}
	f.wantRefusals([]refusal{
		{"no row_filter", page(filtered(where("age", eq, 1)), "")},
		{"not positive", page(keyRange("", "", 0), "")},
		{"invalid range bound", page(keyRange("", "", 1), "\xff")},
		{"over the limit", page(keyRange("", "", 1), strings.Repeat("n", 1<<16))},
	})
}
