package coltype

import (
	"reflect"
	"strings"
	"testing"
)

func nested(levels int, name string) string {
	return strings.Repeat("CompositeType(", levels) + name + strings.Repeat(")", levels)
}

// In the expected names, ~ stands for the Java package.
var acceptedNames = map[string]string{
	"":                                  "~BytesType",
	" \t":                               "~BytesType",
	"CounterColumnType":                 "~CounterColumnType",
	javaPackage + "UTF8Type":            "~UTF8Type",
	"LongType()":                        "~LongType",
	"LongType(reversed=false)":          "~LongType",
	"LongType(reversed)":                "~ReversedType(~LongType)",
	" LongType ( reversed = true ) ":    "~ReversedType(~LongType)",
	"CompositeType(UTF8Type, DateType)": "~CompositeType(~UTF8Type,~DateType)",
	"ReversedType(CompositeType(Int32Type(reversed=true)))": "~ReversedType(~CompositeType(~ReversedType(~Int32Type)))",
	"DynamicCompositeType": "~DynamicCompositeType()",
	"DynamicCompositeType(s => UTF8Type, L=>LongType(reversed=true))": "~DynamicCompositeType(L=>~ReversedType(~LongType),s=>~UTF8Type)",
	nested(7, "LongType"): strings.Repeat("~CompositeType(", 7) + "~LongType)))))))",
}

var refusedNames = map[string]string{
	"longtype":             `"longtype" is not a supported type`,
	"com.example.LongType": `"com.example.LongType" is not a supported type`,
	"ListType(UTF8Type)":   `"ListType" is not a supported type`,
	"CompositeType(" + javaPackage + "TupleType(LongType))": `"TupleType" is not a supported type`,
	"LongType LongType":                                               "expected the end",
	"LongType(sorted=true)":                                           `expected "reversed"`,
	"LongType(reversed=maybe)":                                        "expected true or false",
	"CompositeType":                                                   "at least one",
	"CompositeType(LongType":                                          `expected "," or ")" at the end`,
	"CompositeType(LongType,)":                                        "expected a type",
	"ReversedType(LongType,LongType)":                                 "exactly one",
	"CompositeType(CounterColumnType)":                                "cannot be part of another type",
	"CounterColumnType(reversed=true)":                                "cannot be part of another type",
	"DynamicCompositeType(ab=>LongType)":                              "not one character",
	"DynamicCompositeType(a LongType)":                                `expected "=>"`,
	"DynamicCompositeType(a=>SetType)":                                "not a supported type",
	"DynamicCompositeType(a=>LongType,a=>DateType)":                   "declared twice",
	"DynamicCompositeType(a=>CompositeType(LongType))":                "cannot be a component",
	nested(8, "LongType"):                                             "nest more than 8 deep",
	nested(7, "LongType(reversed=true)"):                              "nest more than 8 deep",
	strings.Repeat(" ", 4097):                                         "the name is longer than 4096",
	"CompositeType(" + strings.Repeat("LongType,", 100) + "LongType)": "the qualified name is longer than 4096",
}

func TestNamesAreQualified(t *testing.T) {
	for name, want := range acceptedNames {
		typ := mustParseName(t, name)
		if got := typ.String(); got != strings.ReplaceAll(want, "~", javaPackage) {
			t.Errorf("%q is echoed as %s, want %s", name, got, want)
		}
		if got := typ.ShortName(); got != strings.ReplaceAll(want, "~", "") {
			t.Errorf("%q is shortened to %s", name, got)
		}
	}
}

func TestNamesAreRefused(t *testing.T) {
	for name, want := range refusedNames {
		_, err := ParseName(name)
		wantError(t, name, err, want)
	}
}

func FuzzParseName(f *testing.F) {
	for _, names := range []map[string]string{acceptedNames, refusedNames} {
		for name := range names {
			f.Add(name)
		}
	}
	f.Fuzz(func(t *testing.T, name string) {
		typ, err := ParseName(name)
		if err != nil {
			return
		}
		for _, echo := range []string{typ.String(), typ.ShortName()} {
			if again := mustParseName(t, echo); !reflect.DeepEqual(again, typ) {
				t.Fatalf("%q reads back as %s", echo, again)
			}
		}
	})
}
