package coltype

import (
	"bytes"
	"encoding/hex"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// checkKeys draws values of a type and holds their keys to its model.
func checkKeys(t *rapid.T, m model) {
	typ := mustParseName(t, m.name)
	values := rapid.SliceOfN(m.values, 12, 12).Draw(t, "values")
	var keys [][]byte
	for _, v := range values {
		if err := typ.Validate(v); err != nil {
			t.Fatalf("%s refuses %x: %v", m.name, v, err)
		}
		key, kept := bytes.CutPrefix(typ.AppendKey([]byte("row"), v), []byte("row"))
		if !kept || len(key) > 2*len(v)+1 {
			t.Fatalf("%s: the key %x of %x is too long or changed what came before it", m.name, key, v)
		}
		keys = append(keys, key)
	}
	for i, a := range values {
		for j, b := range values {
			want := m.compare(a, b)
			switch {
			case bytes.Compare(keys[i], keys[j]) != want || typ.Compare(a, b) != want:
				t.Fatalf("%s: %x and %x have keys %x and %x, want order %d", m.name, a, b, keys[i], keys[j], want)
			case want != 0 && bytes.HasPrefix(keys[i], keys[j]):
				t.Fatalf("%s: the key of %x is a prefix of the key of %x", m.name, b, a)
			case typ.SortsAsBytes() && bytes.Compare(a, b) != want:
				t.Fatalf("%s claims to sort as bytes, but not %x and %x", m.name, a, b)
			}
		}
	}
}

func TestKeysSortLikeValues(t *testing.T) {
	var everyComponent []model
	for _, m := range simpleModels {
		everyComponent = append(everyComponent, m, reversedModel(m))
		t.Run(m.name, rapid.MakeCheck(func(t *rapid.T) {
			checkKeys(t, m)
			checkKeys(t, reversedModel(m))
			checkKeys(t, compositeModel(m, reversedModel(m), m))
		}))
	}
	t.Run("DynamicCompositeType", rapid.MakeCheck(func(t *rapid.T) {
		checkKeys(t, dynamicModel(rapid.Permutation(everyComponent).Draw(t, "types")[:26]...))
	}))
	t.Run("nested", rapid.MakeCheck(func(t *rapid.T) {
		for range 4 {
			checkKeys(t, anyModel(t, 3))
		}
	}))
}

func TestCompositeBoundsEncloseTheirPrefix(t *testing.T) {
	typ := mustParseName(t, "CompositeType(UTF8Type,ReversedType(Int32Type))")
	ascending := []string{
		"0001 61 00 0004 00000001 00", // a:1
		"0001 62 ff",                  // before all of b
		"0001 62 00",                  // b
		"0001 62 00 0004 00000002 00", // b:2
		"0001 62 00 0004 00000001 ff", // before b:1
		"0001 62 00 0004 00000001 00", // b:1
		"0001 62 00 0000 00",          // b and an empty component
		"0001 62 01",                  // after all of b
		"0002 6200 00",                // the next text after b
	}
	for i := 1; i < len(ascending); i++ {
		if typ.Compare(unhex(t, ascending[i-1]), unhex(t, ascending[i])) >= 0 {
			t.Errorf("%s does not sort before %s", ascending[i-1], ascending[i])
		}
	}
}

// Stored data depends on these keys. A failure here is never cured by changing
// the expectation.
func TestKeyFormat(t *testing.T) {
	const uuid1, uuid4 = "00010203 0405 1607 8809 0a0b0c0d0e0f", "00010203 0405 4607 8809 0a0b0c0d0e0f"
	long := strings.Repeat("55", 125)
	for _, c := range []struct{ typ, value, key string }{
		{"BytesType", "", "00"},
		{"BytesType", "00 01 02 ff", "0101 0102 02 ff 00"},
		{"AsciiType", "6162", "6162 00"},
		{"UTF8Type", "c3a9", "c3a9 00"},
		{"InetAddressType", "0a000002", "0a 0101 0101 02 00"},
		{"BooleanType", "00", "01"},
		{"BooleanType", "07", "02"},
		{"LongType", "", "00"},
		{"LongType", "0000000000000000", "80"},
		{"LongType", "000000000000002a", "81 2a"},
		{"LongType", "ffffffffffffffff", "7f"},
		{"LongType", "8000000000000000", "77 8000000000000000"},
		{"CounterColumnType", "000000000000002a", "81 2a"},
		{"Int32Type", "fffffeff", "7d feff"},
		{"IntegerType", "0000 80", "81 80"},
		{"IntegerType", long, "fd" + long},
		{"IntegerType", "ff" + long, "02" + long},
		{"IntegerType", "55" + long, "fe 0000007e 55" + long},
		{"IntegerType", "aa" + long, "01 ffffff81 aa" + long},
		{"TimestampType", "fffffffffffffffe", "7e fe"},
		{"DateType", "fffffffffffffffe", "88 fffffffffffffffe"},
		{"DecimalType", "00000009", "02"},
		{"DecimalType", "00000002 0096", "03 8101 26 00"},
		{"DecimalType", "00000005 7b", "03 7efe 23 40"},
		{"DecimalType", "00000001 f1", "01 7efe d9 ff"},
		{"DecimalType", "80000000 01", "03 8480000001 20"},
		{"DecimalType", "7fffffff 01", "03 7b80000002 20"},
		{"FloatType", "3fc00000", "01 bfc00000"},
		{"FloatType", "ffc00001", "02"},
		{"DoubleType", "8000000000000000", "01 7fffffffffffffff"},
		{"UUIDType", uuid1, "1607 0405 00010203 8809 0a0b0c0d0e0f"},
		{"UUIDType", uuid4, "41" + uuid4},
		{"TimeUUIDType", uuid1, "1607 0405 00010203 0889 8a8b8c8d8e8f"},
		{"LexicalUUIDType", uuid4, "01 80010203 0405 4607 0809 0a0b0c0d0e0f"},
		{"ReversedType(UTF8Type)", "", "ff"},
		{"ReversedType(UTF8Type)", "61", "9e ff"},
		{"CompositeType(UTF8Type,Int32Type)", "", "02"},
		{"CompositeType(UTF8Type,Int32Type)", "0001 61 00 0004 00000007 00", "03 6100 03 8107 02"},
		{"CompositeType(UTF8Type,Int32Type)", "0001 61 ff", "03 6100 01ff"},
		{"CompositeType(UTF8Type,Int32Type)", "0001 61 01", "03 6100 0401"},
		{"DynamicCompositeType(s=>UTF8Type)", "8073 0001 61 00", "03 a8 6100 02"},
		{"DynamicCompositeType()", "0008 5554463854797065 0001 61 00", "03 a8 6100 02"},
		{"DynamicCompositeType(S=>UTF8Type(reversed=true))", "8053 0001 61 00", "03 80a8 9eff 02"},
	} {
		got := mustParseName(t, c.typ).AppendKey(nil, unhex(t, c.value))
		if !bytes.Equal(got, unhex(t, c.key)) {
			t.Errorf("%s: the key of %s is %x, want %s", c.typ, c.value, got, c.key)
		}
	}
}

func TestDynamicRanksAreFixed(t *testing.T) {
	var ranks []byte
	byName := func(a, b model) int { return strings.Compare(a.name, b.name) }
	for _, m := range slices.SortedFunc(slices.Values(simpleModels), byName) {
		key := mustParseName(t, "DynamicCompositeType(a=>"+m.name+")").AppendKey(nil, unhex(t, "8061 0000 00"))
		ranks = append(ranks, key[1])
	}
	if got, want := hex.EncodeToString(ranks), "0810182830384850586068709098a8b0"; got != want {
		t.Errorf("ranks in the order of the names are %s, want %s", got, want)
	}
}

func TestLongestNumbersKeepTheirOrderAndSize(t *testing.T) {
	for _, name := range []string{"IntegerType", "DecimalType"} {
		typ := mustParseName(t, name)
		low := bytes.Repeat([]byte{0x7f}, maxDecimalBytes)
		high := append(slices.Clone(low[1:]), 0x80)
		lowKey, highKey := typ.AppendKey(nil, low), typ.AppendKey(nil, high)
		if bytes.Compare(lowKey, highKey) >= 0 || len(lowKey) > len(low)*5/4 {
			t.Errorf("%s: keys of %d and %d bytes are too long or misordered", name, len(lowKey), len(highKey))
		}
	}
}
