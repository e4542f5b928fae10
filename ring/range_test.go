package ring

import (
	"slices"
	"testing"
)

func TestRangeContains(t *testing.T) {
	tokens := []Token{"", "a", "b", "b\x00", "d", "d\x00", "\xff\xff"}
	for r, want := range map[Range][]Token{
		{}:                     tokens,
		{End: "b"}:             {"", "a", "b"},
		{Start: "b", End: "d"}: {"b\x00", "d"},
		{Start: "d"}:           {"d\x00", "\xff\xff"},
		{Start: "b", End: "b"}: nil,
		{Start: "d", End: "b"}: nil,
	} {
		got := slices.DeleteFunc(slices.Clone(tokens), func(t Token) bool { return !r.Contains(t) })
		if !slices.Equal(got, want) {
			t.Errorf("%q contains %q, want %q", r, got, want)
		}
	}
}
