package thriftapi_test

import (
	"math"
	"strings"
	"testing"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

func TestColumnsComeBackAsWritten(t *testing.T) {
	f := start(t)
	for _, written := range []*cassandra.Column{
		{Name: []byte("ordinary"), Value: []byte("v"), Timestamp: new(int64(1))},
		{Name: []byte("empty"), Value: []byte{}, Timestamp: new(int64(0))},
		{Name: []byte("expiring"), Value: []byte("v"), Timestamp: new(int64(math.MinInt64)), TTL: new(int32(60))},
	} {
		for tableName, super := range map[string]string{"plain": unset, "nested": "s"} {
			must(t, f.Insert(f.ctx, rowKey, &cassandra.ColumnParent{ColumnFamily: tableName, SuperColumn: optional(super)}, written, quorum))
			read, err := f.Get(f.ctx, rowKey, path(tableName, super, string(written.Name)), quorum)
			must(t, err)
			wantEqual(t, read, &cassandra.ColumnOrSuperColumn{Column: written})
		}
	}
}

func TestRemove(t *testing.T) {
	shared := start(t)
	for _, c := range []struct {
		name      string
		path      *cassandra.ColumnPath
		timestamp int64
		want      string
	}{
		{"column", path("plain", unset, "b"), 10, "a c d"},
		{"row", path("plain", unset, unset), 10, ""},
		{"too early", path("plain", unset, unset), 9, "a b c d"},
		{"subcolumn", path("nested", "s", "b"), 10, "s(a c) t(a b c) u(a)"},
		{"last subcolumn", path("nested", "u", "a"), 10, "s(a b c) t(a b c)"},
		{"super column", path("nested", "t", unset), 10, "s(a b c) u(a)"},
		{"super row", path("nested", unset, unset), 10, ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			f := shared.forSubtest(t).fill()
			must(t, f.Remove(f.ctx, f.key, c.path, c.timestamp, quorum))
			wantEqual(t, f.row(c.path.ColumnFamily), c.want)
		})
	}
}

func TestDeletions(t *testing.T) {
	shared := start(t)
	for _, c := range []struct {
		name, table string
		deletion    *cassandra.Mutation
		want        string
	}{
		{"row", "plain", deletion(unset, nil), ""},
		{"names", "plain", deletion(unset, named("a", "c")), "b d"},
		{"no names", "plain", deletion(unset, named()), "a b c d"},
		{"range, whatever its count", "plain", deletion(unset, span("b", "c", 1)), "a d"},
		{"half-open range", "plain", deletion(unset, span("c", "", 0)), "a b"},
		{"open range", "plain", deletion(unset, span("", "", 0)), ""},
		{"reversed range", "plain", deletion(unset, backwards("c", "", 1)), "d"},
		{"names over range", "plain", deletion(unset, namedAndSpan("d")), "a b c"},
		{"super row", "nested", deletion(unset, nil), ""},
		{"super column", "nested", deletion("s", nil), "t(a b c) u(a)"},
		{"named super columns", "nested", deletion(unset, named("s", "u")), "t(a b c)"},
		{"range of super columns", "nested", deletion(unset, span("s", "t", 1)), "u(a)"},
		{"named subcolumns", "nested", deletion("t", named("a", "c")), "s(a b c) t(b) u(a)"},
		{"range of subcolumns", "nested", deletion("s", span("b", "", 1)), "s(a) t(a b c) u(a)"},
	} {
		t.Run(c.name, func(t *testing.T) {
			f := shared.forSubtest(t).fill()
			must(t, f.mutate(c.table, c.deletion))
			wantEqual(t, f.row(c.table), c.want)
		})
	}
}

func TestRefusedWrites(t *testing.T) {
	f := start(t).fill()
	insert := func(key string, parent *cassandra.ColumnParent, spoil func(*cassandra.Column)) func() error {
		c := column("a")
		if spoil != nil {
			spoil(c)
		}
		return func() error { return f.Insert(f.ctx, []byte(key), parent, c, quorum) }
	}
	remove := func(path *cassandra.ColumnPath) func() error {
		return func() error { return f.Remove(f.ctx, rowKey, path, 10, quorum) }
	}
	// Each batch also has a valid row, which must not be written.
	mutate := func(key, tableName string, mutations ...*cassandra.Mutation) func() error {
		return func() error {
			return f.BatchMutate(f.ctx, batch{"valid": {"plain": {put("a")}}, key: {tableName: mutations}}, quorum)
		}
	}
	plain := parent("plain")
	f.wantRefusals([]refusal{
		{"unconfigured columnfamily", insert("row", parent("missing"), nil)},
		{"row key is empty", insert("", plain, nil)},
		{"over the limit", insert(strings.Repeat("k", 1<<16), plain, nil)},
		{"column name is empty", insert("row", plain, func(c *cassandra.Column) { c.Name = nil })},
		{"over the limit", insert("row", plain, func(c *cassandra.Column) { c.Name = make([]byte, 1<<16) })},
		{"over the limit", insert("row", superParent("nested", strings.Repeat("s", 1<<16)), nil)},
		{"no value", insert("row", plain, func(c *cassandra.Column) { c.Value = nil })},
		{"no timestamp", insert("row", plain, func(c *cassandra.Column) { c.Timestamp = nil })},
		{"negative TTL", insert("row", plain, func(c *cassandra.Column) { c.TTL = new(int32(-1)) })},
		{"TTL 630720001", insert("row", plain, func(c *cassandra.Column) { c.TTL = new(int32(630720001)) })},
		{"invalid value", insert("row", parent("typed"), func(c *cassandra.Column) { c.Value = []byte("v") })},
		{"has no super column", insert("row", superParent("plain", "s"), nil)},
		{"super column name is empty", insert("row", superParent("plain", ""), nil)},
		{"must name a super column", insert("row", parent("nested"), nil)},

		{"column name is empty", remove(path("plain", unset, ""))},
		{"has no super column", remove(path("plain", "a", unset))},
		{"super column name is empty", remove(path("nested", "", unset))},
		{"must name its super column", remove(path("nested", unset, "s"))},

		{"unconfigured columnfamily", mutate("row", "missing")},
		{"row key is empty", mutate("", "plain")},
		{"invalid column name", mutate("row", "typed", put("a"), put("\xff"))},
		{"exactly one of", mutate("row", "plain", &cassandra.Mutation{})},
		{"exactly one of", mutate("row", "plain", &cassandra.Mutation{
			ColumnOrSupercolumn: put("a").ColumnOrSupercolumn, Deletion: deletion(unset, nil).Deletion,
		})},
		{"exactly one member", mutate("row", "plain", putting(cassandra.ColumnOrSuperColumn{}))},
		{"exactly one member", mutate("row", "plain", putting(cassandra.ColumnOrSuperColumn{Column: column("a"), SuperColumn: &cassandra.SuperColumn{}}))},
		{"counters", mutate("row", "plain", putting(cassandra.ColumnOrSuperColumn{CounterColumn: &cassandra.CounterColumn{}}))},
		{"counters", mutate("row", "nested", putting(cassandra.ColumnOrSuperColumn{CounterSuperColumn: &cassandra.CounterSuperColumn{}}))},
		{"has no super column", mutate("row", "plain", putSuper("s"))},
		{"super column name is empty", mutate("row", "plain", putSuper("", "a"))},
		{"must name a super column", mutate("row", "nested", put("a"))},

		{"needs a timestamp", mutate("row", "plain", &cassandra.Mutation{Deletion: &cassandra.Deletion{}})},
		{"needs column_names or slice_range", mutate("row", "plain", deletion(unset, &cassandra.SlicePredicate{}))},
		{"column name is empty", mutate("row", "plain", deletion(unset, named("a", "")))},
		{"sorts after", mutate("row", "plain", deletion(unset, span("c", "a", 1)))},
		{"has no super column", mutate("row", "plain", deletion("s", nil))},
		{"super column name is empty", mutate("row", "nested", deletion("", nil))},
	})
}
