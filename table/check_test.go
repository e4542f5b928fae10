package table

import (
	"bytes"
	"testing"
)

var (
	// standard has text names, and text values except for the column "age".
	standard = &Def{
		Name:       users,
		KeyType:    typeNamed("AsciiType"),
		Comparator: typeNamed("UTF8Type"),
		ValueType:  typeNamed("UTF8Type"),
		Columns:    []ColumnDef{{Name: []byte("age"), ValueType: typeNamed("Int32Type")}},
	}
	// super has text super columns, which hold numbered columns from the highest down.
	super = &Def{
		Name:          users,
		Super:         true,
		Comparator:    typeNamed("UTF8Type"),
		Subcomparator: typeNamed("ReversedType(Int32Type)"),
		Columns:       []ColumnDef{{Name: int32Bytes(2), ValueType: typeNamed("BooleanType")}},
	}

	a, b, notText = []byte("a"), []byte("b"), []byte{0xff}
	one, two      = int32Bytes(1), int32Bytes(2)
	longest       = bytes.Repeat(a, 65535)
	tooLong       = bytes.Repeat(a, 65536)
)

func TestCheckKey(t *testing.T) {
	for _, c := range []struct {
		key  []byte
		want string
	}{
		{longest, ""},
		{nil, "the row key is empty"},
		{tooLong, `"... has 65536 bytes, over the limit of 65535`},
		{notText, `invalid row key "0xff"`},
	} {
		wantRefusal(t, standard.CheckKey(c.key), c.want)
		wantRefusal(t, standard.CheckMutation(&Mutation{Key: c.key}), c.want)
	}
}

func TestCheckPuts(t *testing.T) {
	for name, c := range map[string]struct {
		def  *Def
		put  Put
		want string
	}{
		"empty value":        {standard, Put{Name: []byte("age")}, ""},
		"largest":            {standard, Put{Name: longest, Value: tooLong, TTL: 630720000}, ""},
		"no expiry":          {standard, Put{Name: a, TTL: NoExpiry}, ""},
		"sub-column":         {super, Put{Super: a, Name: one, Value: tooLong}, ""},
		"empty name":         {standard, Put{}, "the column name is empty"},
		"long name":          {standard, Put{Name: tooLong}, "over the limit"},
		"bad name":           {standard, Put{Name: notText}, "invalid column name"},
		"bad value":          {standard, Put{Name: a, Value: notText}, `column "a": invalid value "0xff"`},
		"bad declared value": {standard, Put{Name: []byte("age"), Value: a}, "Int32Type"},
		"negative TTL":       {standard, Put{Name: a, TTL: -2}, "TTL -2"},
		"long TTL":           {standard, Put{Name: a, TTL: 630720001}, "TTL 630720001"},
		"stray super":        {standard, Put{Super: a, Name: a}, `app.users has no super column "a"`},
		"missing super":      {super, Put{Name: one}, "must name a super column"},
		"long super":         {super, Put{Super: tooLong, Name: one}, "over the limit"},
		"bad super":          {super, Put{Super: notText, Name: one}, "invalid super column name"},
		"bad sub-column":     {super, Put{Super: a, Name: a}, "invalid column name"},
		"bad sub-value":      {super, Put{Super: a, Name: two, Value: one}, `column "2": invalid value`},
	} {
		t.Run(name, func(t *testing.T) {
			wantRefusal(t, c.def.CheckMutation(&Mutation{Key: a, Puts: []Put{c.put}}), c.want)
		})
	}
}

func TestCheckDeletes(t *testing.T) {
	for name, c := range map[string]struct {
		def  *Def
		del  Delete
		want string
	}{
		"row":               {standard, Delete{}, ""},
		"column":            {standard, Delete{Name: a}, ""},
		"super column":      {super, Delete{Super: a}, ""},
		"super by name":     {super, Delete{Name: a}, ""},
		"sub-range":         {super, Delete{Super: a, Range: Range{two, one}}, ""},
		"bad name":          {standard, Delete{Name: notText}, "invalid column name"},
		"name and low":      {standard, Delete{Name: a, Range: Range{Low: a}}, "not both"},
		"name and high":     {standard, Delete{Name: a, Range: Range{High: a}}, "not both"},
		"misordered":        {standard, Delete{Range: Range{b, a}}, "sorts after"},
		"stray super":       {standard, Delete{Super: a}, "has no super column"},
		"bad super by name": {super, Delete{Name: notText}, "invalid super column name"},
		"bad sub-column":    {super, Delete{Super: a, Name: a}, "invalid column name"},
	} {
		t.Run(name, func(t *testing.T) {
			wantRefusal(t, c.def.CheckMutation(&Mutation{Key: a, Deletes: []Delete{{}, c.del}}), c.want)
		})
	}
}

func TestCheckSlice(t *testing.T) {
	for name, c := range map[string]struct {
		def   *Def
		slice Slice
		want  string
	}{
		"all":                 {standard, Slice{}, ""},
		"no names":            {standard, Slice{Names: [][]byte{}}, ""},
		"ranges":              {standard, Slice{Ranges: []Range{{a, a}, {Low: b}, {High: a}, {}}}, ""},
		"reversed":            {standard, Slice{Ranges: []Range{{a, b}}, Reversed: true}, ""},
		"super columns":       {super, Slice{Names: [][]byte{a}}, ""},
		"open under reversal": {super, Slice{Super: a, Ranges: []Range{{High: one}, {Low: one}}}, ""},
		"negative limit":      {standard, Slice{Limit: -1}, "limit -1"},
		"names and ranges":    {standard, Slice{Names: [][]byte{}, Ranges: []Range{{}}}, "not both"},
		"empty name":          {standard, Slice{Names: [][]byte{a, {}}}, "is empty"},
		"bad low":             {standard, Slice{Ranges: []Range{{Low: notText}}}, "invalid range bound"},
		"long high":           {standard, Slice{Ranges: []Range{{High: tooLong}}}, "over the limit"},
		"misordered":          {standard, Slice{Ranges: []Range{{}, {b, a}}}, `"b" sorts after its high end "a"`},
		"stray super":         {standard, Slice{Super: a}, "has no super column"},
		"bad super":           {super, Slice{Super: notText}, "invalid super column name"},
		"misordered reversal": {super, Slice{Super: a, Ranges: []Range{{one, two}}}, `"1" sorts after its high end "2"`},
	} {
		t.Run(name, func(t *testing.T) { wantRefusal(t, c.def.CheckSlice(&c.slice), c.want) })
	}
}

func TestValueTypeFollowsTheComparatorsEquality(t *testing.T) {
	def := Def{Comparator: typeNamed("IntegerType"), Columns: []ColumnDef{{Name: []byte{1}, ValueType: typeNamed("LongType")}}}
	if got := def.ValueTypeOf(one); got.String() != typeNamed("LongType").String() {
		t.Errorf("a padded spelling of the declared column has type %v", got)
	}
	if got := def.ValueTypeOf(two); got.String() != def.ValueType.String() {
		t.Errorf("another column has type %v", got)
	}
}

func TestRequestPathDoesNotAllocate(t *testing.T) {
	for comparator, text := range map[string]string{
		"UTF8Type":                          "name",
		"LongType":                          "7",
		"DecimalType":                       "1.5",
		"TimeUUIDType(reversed=true)":       "00010203-0405-1607-8809-0a0b0c0d0e0f",
		"CompositeType(UTF8Type,Int32Type)": "a:7",
		"DynamicCompositeType(s=>UTF8Type)": "s@a:LongType@7",
	} {
		typ := typeNamed(comparator)
		name, err := typ.Parse(text)
		if err != nil {
			t.Fatal(err)
		}
		schema := mustApply(t, &Schema{}, createApp(&Def{Name: users, Comparator: typ, Columns: []ColumnDef{{Name: name, ValueType: typ}}}))
		mutation := &Mutation{Key: a, Puts: []Put{{Name: name, Value: name}}, Deletes: []Delete{{Range: Range{name, name}}}}
		slice := &Slice{Ranges: []Range{{name, name}}}

		allocations := testing.AllocsPerRun(10, func() {
			def, err := schema.Table(users)
			if err != nil || def.CheckMutation(mutation) != nil || def.CheckSlice(slice) != nil {
				t.Fatalf("%s: a valid request is refused", comparator)
			}
		})
		if allocations != 0 {
			t.Errorf("%s: %v allocations", comparator, allocations)
		}
	}
}
