package row

import (
	"testing"

	"pgregory.net/rapid"

	"github.com/acazoo/acazoo/table"
)

func TestOverlayPutsEveryKeyUnderItsNewestTombstone(t *testing.T) {
	keys := [][]byte{nil, {0}, {0, 0}, {1}, {2}, {3}, {3, 0}, {4}, {0xff}}
	tombstone := rapid.Custom(func(t *rapid.T) Range {
		return Range{
			Span{Start: rapid.SampledFrom(keys).Draw(t, "start"), End: rapid.SampledFrom(keys).Draw(t, "end")},
			Clock{Timestamp: rapid.Int64Range(1, 3).Draw(t, "timestamp"), Stamp: table.Stamp(rapid.IntRange(1, 2).Draw(t, "stamp"))},
		}
	}).Filter(func(r Range) bool { return !r.Empty() })
	newest := func(ranges []Range, key []byte) (c Clock) {
		for _, r := range ranges {
			if r.Contains(key) && r.after(c) {
				c = r.Clock
			}
		}
		return c
	}
	rapid.Check(t, func(t *rapid.T) {
		ranges := rapid.SliceOfN(tombstone, 0, 8).Draw(t, "ranges")
		overlaid := Row{Ranges: overlayAll(ranges)}
		if err := new(Row).Decode(overlaid.Append(nil)); err != nil {
			t.Fatalf("%v do not ascend without overlap", overlaid.Ranges)
		}
		for _, key := range keys {
			if got, want := newest(overlaid.Ranges, key), newest(ranges, key); got != want {
				t.Fatalf("key %x lies under %v, want %v", key, got, want)
			}
		}
	})
}
