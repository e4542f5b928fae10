package thriftapi_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/testkit"
)

func TestConflictsAreDecidedAlikeInAnyOrder(t *testing.T) {
	type version struct {
		value     string
		timestamp int64
		ttl       *int32
	}
	f := start(t)
	for rule, c := range map[string]struct{ winner, loser version }{
		"higher timestamp":       {version{"a", 2, nil}, version{"z", 1, nil}},
		"timestamps are signed":  {version{"a", 0, nil}, version{"z", math.MinInt64, nil}},
		"greater value":          {version{"b", 1, nil}, version{"a", 1, nil}},
		"value bytes are signed": {version{"\x01", 1, nil}, version{"\xff", 1, nil}},
		"a prefix loses":         {version{"a\x80", 1, nil}, version{"a", 1, nil}},
		"later expiry":           {version{"a", 1, new(int32(9000))}, version{"a", 1, new(int32(1000))}},
		"no expiry is latest":    {version{"a", 1, nil}, version{"a", 1, new(int32(9000))}},
	} {
		for i, order := range [][]version{{c.winner, c.loser}, {c.loser, c.winner}} {
			name := fmt.Sprint(rule, i)
			columnOf := func(v version) *cassandra.Column {
				return &cassandra.Column{Name: []byte(name), Value: []byte(v.value), Timestamp: &v.timestamp, TTL: v.ttl}
			}
			for _, v := range order {
				must(t, f.Insert(f.ctx, rowKey, parent("plain"), columnOf(v), quorum))
			}
			wantEqual(t, f.column(name), columnOf(c.winner))
		}
	}
}

func TestTombstonesHideLaterArrivals(t *testing.T) {
	f := start(t)
	must(t, f.mutate("plain", deletion(unset, named("a")), deletion(unset, span("c", "d", 0))))
	must(t, f.mutate("nested", deletion("s", nil), deletion("t", span("b", "", 0))))
	must(t, f.mutate("typed", deletion(unset, nil)))
	must(t, f.fill().mutate("typed", put("a")))
	wantEqual(t, []string{f.row("plain"), f.row("nested"), f.row("typed")}, []string{"b", "t(a) u(a)", ""})

	newer := column("c")
	newer.Timestamp = new(int64(11))
	must(t, f.BatchMutate(f.ctx, batch{"row": {"plain": {putColumn(newer)}, "typed": {putColumn(newer)}}}, quorum))
	wantEqual(t, []string{f.row("plain"), f.row("typed")}, []string{"b c", "c"})
}

func TestTTLs(t *testing.T) {
	t.Parallel()
	f := start(t)
	f.update("plain", cassandra.CfDef{DefaultTimeToLive: new(int32(1))})
	const longest = 630720000 // which ends after 2038
	for name, ttl := range map[string]*int32{"never": new(int32(0)), "long": new(int32(longest))} {
		c := column(name)
		c.TTL = ttl
		must(t, f.Insert(f.ctx, rowKey, parent("plain"), c, quorum))
	}
	must(t, f.Insert(f.ctx, rowKey, parent("plain"), column("default"), quorum))
	must(t, f.mutate("plain", put("default in a batch")))
	testkit.Await(t, "the default TTL to pass", func() bool { return f.row("plain") == "long never" })

	wantEqual(t, f.column("long").TTL, new(int32(longest))) // not what remains
	wantEqual(t, f.column("never").TTL, nil)

	// An expired column is a tombstone: it beats a greater value.
	rival := valued("default", "zzzz")
	rival.TTL = new(int32(0))
	must(t, f.Insert(f.ctx, rowKey, parent("plain"), rival, quorum))
	wantEqual(t, f.row("plain"), "long never")
}
