package coltype

import (
	"bytes"
	"testing"

	"pgregory.net/rapid"
)

func TestExtends(t *testing.T) {
	for _, c := range []struct {
		old, next string
		want      bool
	}{
		{"UUIDType", "UUIDType", true},
		{"AsciiType", "UTF8Type", true},
		{"UTF8Type", "BytesType", true},
		{"Int32Type", "IntegerType", true},
		{"LongType", "TimestampType", true},
		{"ReversedType(AsciiType)", "ReversedType(BytesType)", true},
		{"CompositeType(AsciiType)", "CompositeType(UTF8Type,LongType)", true},
		{"DynamicCompositeType(s=>UTF8Type)", "DynamicCompositeType(l=>LongType,s=>UTF8Type)", true},

		{"BytesType", "UTF8Type", false},
		{"LongType", "BytesType", false},
		{"Int32Type", "LongType", false},
		{"DateType", "TimestampType", false},
		{"TimeUUIDType", "UUIDType", false},
		{"LongType", "ReversedType(LongType)", false},
		{"ReversedType(LongType)", "CompositeType(LongType)", false},
		{"CompositeType(UTF8Type,LongType)", "CompositeType(UTF8Type)", false},
		{"DynamicCompositeType(s=>UTF8Type)", "DynamicCompositeType(t=>UTF8Type)", false},
		{"DynamicCompositeType(s=>UTF8Type)", "DynamicCompositeType(s=>BytesType)", false},
	} {
		if got := mustParseName(t, c.next).Extends(mustParseName(t, c.old)); got != c.want {
			t.Errorf("%s extends %s = %v, want %v", c.next, c.old, got, c.want)
		}
	}
}

func TestExtendingKeepsValuesAndKeys(t *testing.T) {
	var models []model
	for _, m := range simpleModels {
		models = append(models, m, reversedModel(m), compositeModel(m), compositeModel(m, m), dynamicModel(m))
	}
	var types []Type
	for _, m := range models {
		types = append(types, mustParseName(t, m.name))
	}
	rapid.Check(t, func(t *rapid.T) {
		for i, old := range types {
			v := models[i].values.Draw(t, "value")
			for _, next := range types {
				if next.Extends(old) && (next.Validate(v) != nil || !bytes.Equal(next.AppendKey(nil, v), old.AppendKey(nil, v))) {
					t.Fatalf("%s claims to extend %s, but not for %x", next.ShortName(), old.ShortName(), v)
				}
			}
		}
	})
}
