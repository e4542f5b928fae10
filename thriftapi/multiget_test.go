package thriftapi_test

import (
	"testing"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

func TestMultigetsAnswerEveryDistinctKey(t *testing.T) {
	f := startOn(t, ordered).fill()
	f.mutateRows("plain", []string{"1", "A"}, put("c")) // in the other two groups
	keys := byteStrings("row", "1", "missing", "A", "row")
	for _, c := range []struct {
		parent    *cassandra.ColumnParent
		keys      [][]byte
		predicate *cassandra.SlicePredicate
		want      map[string]string
	}{
		{parent("plain"), keys, span("b", "", 2), map[string]string{"row": "b c", "1": "c", "A": "c", "missing": ""}},
		{parent("plain"), keys, span("", "", 0), map[string]string{"row": "", "1": "", "A": "", "missing": ""}},
		{parent("plain"), nil, everything, map[string]string{}},
		{parent("nested"), keys[:2], backwards("", "", 2), map[string]string{"row": "u(a) t(a b c)", "1": ""}},
		{superParent("nested", "s"), keys[:2], named("b"), map[string]string{"row": "b", "1": ""}},
	} {
		rows, err := f.MultigetSlice(f.ctx, c.keys, c.parent, c.predicate, quorum)
		must(t, err)
		outlines, sizes := map[string]string{}, map[string]int32{}
		for key, results := range rows {
			outlines[key], sizes[key] = outline(results...), int32(len(results))
		}
		wantEqual(t, outlines, c.want)
		counts, err := f.MultigetCount(f.ctx, c.keys, c.parent, c.predicate, quorum)
		must(t, err)
		wantEqual(t, counts, sizes)
	}
}

func TestRefusedMultigets(t *testing.T) {
	f := start(t)
	var refusals []refusal
	for text, c := range map[string]struct {
		keys      [][]byte
		predicate *cassandra.SlicePredicate
	}{
		"row key is empty": {byteStrings("a", ""), everything},
		"invalid row key":  {byteStrings("a", "\xff"), everything},
		"exactly one":      {byteStrings("a"), &cassandra.SlicePredicate{}},
		"sorts after":      {nil, span("b", "a", 1)},
	} {
		refusals = append(refusals,
			refusal{text, func() error { return errorOf(f.MultigetSlice(f.ctx, c.keys, parent("typed"), c.predicate, quorum)) }},
			refusal{text, func() error { return errorOf(f.MultigetCount(f.ctx, c.keys, parent("typed"), c.predicate, quorum)) }})
	}
	f.wantRefusals(refusals)
}
