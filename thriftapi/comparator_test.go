package thriftapi_test

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

// unhex ignores blanks and dashes.
func unhex(t *testing.T, text string) string {
	decoded, err := hex.DecodeString(strings.NewReplacer(" ", "", "-", "").Replace(text))
	must(t, err)
	return string(decoded)
}

func TestComparators(t *testing.T) {
	const early, late = "ffffffff-0000-1000-", "00000000-0001-1000-" // the times of two UUIDs
	type names = []string
	f := start(t)
	for i, c := range []struct {
		comparator string
		ascending  names
		sameAsLast string
		invalid    names
	}{
		{"BytesType", names{"00", "0000", "7f", "80"}, "80", nil},
		{"AsciiType", names{"41", "61", "7f"}, "7f", names{"80"}},
		{"UTF8Type", names{"7a", "c080", "c3a9", "eda080", "f7808080"}, "f7808080", names{"c3", "f880808080"}},
		{"Int32Type", names{"80000000", "ffffffff", "00000001"}, "00000001", names{"01"}},
		{"LongType", names{"ffffffffffffffff", "0000000000000001"}, "0000000000000001", names{"00000001"}},
		{"IntegerType", names{"ff00", "ff", "7f", "0080"}, "000080", nil},
		{"DecimalType", names{"00000000 ff", "00000002 32", "00000001 0a"}, "00000002 64", names{"000000"}},
		{"FloatType", names{"bf800000", "80000000", "00000000", "7f800000", "7fc00000"}, "ffc00001", names{"00"}},
		{"DoubleType", names{"8000000000000000", "0000000000000000", "7ff8000000000000"}, "fff8000000000001", names{"00000000"}},
		{"BooleanType", names{"00", "01"}, "ff", names{"0000"}},
		{"DateType", names{"0000000000000001", "ffffffffffffffff"}, "ffffffffffffffff", names{"01"}},
		{"TimestampType", names{"ffffffffffffffff", "0000000000000001"}, "0000000000000001", names{"01"}},
		{"UUIDType", names{early + "0000-000000000000", early + "8000-000000000000", late + "0000-000000000000", "00000000-0000-4000-0000-000000000000"},
			"00000000-0000-4000-0000-000000000000", names{"01"}},
		{"TimeUUIDType", names{early + "8000-000000000000", early + "0000-000000000000", late + "8000-000000000000"},
			late + "8000-000000000000", names{"00000000-0000-4000-0000-000000000000"}},
		{"LexicalUUIDType", names{"8000000000000000 0000000000000000", "0000000000000000 8000000000000000", "0000000000000000 0000000000000000"},
			"0000000000000000 0000000000000000", names{"01"}},
		{"InetAddressType", names{"0000000000000000 0000000000000001", "7f000001", "c0a80001"}, "c0a80001", names{"7f0001"}},
		{"ReversedType(Int32Type)", names{"00000001", "ffffffff"}, "ffffffff", names{"01"}},
		{"CompositeType(IntegerType,AsciiType)", names{"0000 00", "0001 ff 00", "0001 ff 00 0001 61 00", "0001 01 00"}, "0002 0001 00",
			names{"0001 01", "0001 01 00 0001 80 00", "0001 01 01 0001 61 00", "0001 01 00 0001 61 00 0001 61 00"}},
		{"CompositeType(ReversedType(IntegerType))", names{"0001 02 00", "0001 01 00", "0000 00"}, "0000 00", nil},
		{"DynamicCompositeType(i=>IntegerType,z=>AsciiType)", names{"807a 0001 7a 00", "8069 0001 ff 00", "8069 0001 01 00"},
			"000b" + hex.EncodeToString([]byte("IntegerType")) + "0001 01 00", names{"8071 0001 01 00", "0001 58 0001 01 00"}},
	} {
		tableName := fmt.Sprint("sorted", i)
		f.create(tableName, cassandra.CfDef{ComparatorType: &c.comparator})
		puts := []*cassandra.Mutation{putColumn(valued(unhex(t, c.sameAsLast), "\x00"))} // loses to its equal
		for place, name := range slices.Backward(c.ascending) {
			puts = append(puts, putColumn(valued(unhex(t, name), fmt.Sprint(place))))
		}
		must(t, f.mutate(tableName, puts...))
		results, err := f.GetSlice(f.ctx, rowKey, parent(tableName), everything, quorum)
		must(t, err)
		places := ""
		for _, result := range results {
			places += string(result.Column.Value)
		}
		if want := "0123456789"[:len(c.ascending)]; places != want {
			t.Errorf("%s: the names come in the order %q, want %q", c.comparator, places, want)
		}
		for _, name := range c.invalid {
			wantRefusal(t, f.mutate(tableName, put(unhex(t, name))), "invalid column name")
		}
	}
}

func TestCompositeBoundsSelectByPrefix(t *testing.T) {
	f := start(t)
	f.create("pairs", cassandra.CfDef{ComparatorType: new("CompositeType(AsciiType,AsciiType)")})
	const before, at, after = "\xff", "\x00", "\x01"
	part := func(letter, end string) string { return "\x00\x01" + letter + end }
	a, b, bx, c := part("a", at), part("b", at), part("b", at)+part("x", at), part("c", at)
	must(t, f.mutate("pairs", put(a), put(b), put(bx), put(c)))
	for _, s := range []struct {
		start, finish string
		want          []string
	}{
		{part("b", before), part("b", after), []string{b, bx}},
		{"", b, []string{a, b}},
		{"", part("b", before), []string{a}},
		{part("b", after), "", []string{c}},
	} {
		results, err := f.GetSlice(f.ctx, rowKey, parent("pairs"), span(s.start, s.finish, all), quorum)
		must(t, err)
		wantEqual(t, outline(results...), strings.Join(s.want, " "))
	}
}

func TestColumnMetadataOverridesTheDefaultValidator(t *testing.T) {
	f := start(t)
	f.update("nested", cassandra.CfDef{
		ColumnType: new("Super"), DefaultValidationClass: new("LongType"),
		ColumnMetadata: []*cassandra.ColumnDef{{Name: []byte("small"), ValidationClass: "Int32Type"}},
	})
	must(t, f.mutate("nested", putSuper("s", "small")))
	must(t, f.Insert(f.ctx, rowKey, superParent("nested", "s"), valued("empty", ""), quorum))
	wantRefusal(t, f.mutate("nested", putSuper("small", "other")), "invalid value")
	wantEqual(t, f.row("nested"), "s(empty small)")
}
