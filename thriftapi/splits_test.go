package thriftapi_test

import (
	"testing"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/ring"
)

// splits checks that both methods agree, and that the splits lead from start to end.
func (f *fixture) splits(start, end string, keysPerSplit int32) []*cassandra.CfSplit {
	f.t.Helper()
	splits, err := f.DescribeSplitsEx(f.ctx, "plain", start, end, keysPerSplit)
	must(f.t, err)
	bounds := []string{start}
	for i, split := range splits {
		wantEqual(f.t, split.StartToken, bounds[i])
		bounds = append(bounds, split.EndToken)
	}
	wantEqual(f.t, bounds[len(splits)], end)
	tokens, err := f.DescribeSplits(f.ctx, "plain", start, end, keysPerSplit)
	must(f.t, err)
	wantEqual(f.t, tokens, bounds)
	return splits
}

func TestSplitsHoldEveryRowOnce(t *testing.T) {
	underBothPartitioners(t, func(t *testing.T, f *fixture, p ring.Partitioner) {
		token := func(key string) string { return p.FormatToken(p.Token([]byte(key))) }
		wantEqual(t, f.splits(token(""), token(""), 1), []*cassandra.CfSplit{{StartToken: token(""), EndToken: token("")}})

		f.mutateRows("plain", spreadKeys, put("a"))
		k := inRingOrder(p, spreadKeys)
		for _, bounds := range [][2]string{{"", ""}, {k[0], k[6]}, {k[6], k[3]}, {k[4], k[4]}} {
			start, end := token(bounds[0]), token(bounds[1])
			want := keysOf(f.scan("plain", named(), tokenRange(start, end, all)))
			splits := f.splits(start, end, 3)
			var got []string
			var estimate int64
			for _, split := range splits {
				got = append(got, keysOf(f.scan("plain", named(), tokenRange(split.StartToken, split.EndToken, all)))...)
				estimate += split.RowCount
			}
			wantEqual(t, got, want)
			wantEqual(t, []int{len(splits), int(estimate)}, []int{len(want) / 3, len(want)})
		}

		wantRefusal(t, errorOf(f.DescribeSplits(f.ctx, "plain", token(""), token(""), 0)), "not positive")
		wantRefusal(t, errorOf(f.DescribeSplits(f.ctx, "plain", "no", token(""), 1)), `token "no"`)
		wantRefusal(t, errorOf(f.DescribeSplits(f.ctx, "missing", token(""), token(""), 1)), "unconfigured columnfamily")
	})
}

func TestSplitsOfALargeTableAreBounded(t *testing.T) {
	underBothPartitioners(t, func(t *testing.T, f *fixture, p ring.Partitioner) {
		const rows = 2500
		f.mutateRows("plain", numbered(rows), put("a"))
		splits := f.splits(p.FormatToken(""), p.FormatToken(""), 1)
		var estimate int64
		for _, split := range splits {
			estimate += split.RowCount
		}
		if len(splits) < 512 || len(splits) > 1024 || estimate < rows*0.9 || estimate > rows*1.1 {
			t.Errorf("got %d splits of %d rows in all", len(splits), estimate)
		}
	})
}
