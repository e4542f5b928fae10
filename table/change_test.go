package table

import (
	"errors"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
)

var posts = Name{Keyspace: "app", Table: "posts"}

func createApp(tables ...*Def) Change {
	return Change{CreateKeyspace: &Keyspace{Name: "app", Tables: tables}}
}

func mustTable(t *testing.T, s *Schema, name Name) *Def {
	t.Helper()
	def, err := s.Table(name)
	if err != nil {
		t.Fatal(err)
	}
	return def
}

func TestIDsAreNeverReused(t *testing.T) {
	s := &Schema{}
	for i, step := range []struct {
		change Change
		want   ID // of users; 0 if it is absent
	}{
		{createApp(&Def{ID: 9, Name: Name{Table: "users"}}), 1},
		{Change{CreateTable: &Def{Name: posts}}, 1},
		{Change{UpdateTable: &Def{ID: 9, Name: users}}, 1},
		{Change{UpdateKeyspace: &Keyspace{Name: "app"}}, 1},
		{Change{DropTable: &users}, 0},
		{Change{CreateTable: &Def{Name: users}}, 3},
		{Change{DropKeyspace: "app"}, 0},
		{createApp(&Def{Name: users}), 4},
	} {
		s = mustApply(t, s, step.change)
		var got ID
		if def, err := s.Table(users); err == nil {
			got = def.ID
		}
		if got != step.want || s.Version != uint64(i+1) {
			t.Errorf("step %d: ID %d at version %d, want ID %d", i+1, got, s.Version, step.want)
		}
	}
}

func TestUpdatesReplaceSettings(t *testing.T) {
	def := &Def{Name: users, Comparator: typeNamed("BytesType"), Subcomparator: typeNamed("LongType"), DefaultTTL: 5}
	keyspace := &Keyspace{Name: "app", Strategy: "NetworkTopologyStrategy", DurableWrites: true}
	s := mustApply(t, &Schema{}, createApp(standard), Change{UpdateTable: def}, Change{UpdateKeyspace: keyspace})

	want := &Keyspace{
		Name:          "app",
		Strategy:      "org.apache.cassandra.locator.NetworkTopologyStrategy",
		DurableWrites: true,
		Tables:        []*Def{{ID: 1, Name: users, DefaultTTL: 5}},
	}
	if got := s.Keyspace("app"); !reflect.DeepEqual(got, want) {
		t.Errorf("got %s, want %s", encode(t, got), encode(t, want))
	}
}

func TestApplyAltersNeitherSchemaNorChange(t *testing.T) {
	s := mustApply(t, &Schema{}, createApp(standard, &Def{Name: posts}), Change{CreateKeyspace: &Keyspace{Name: "b"}})
	for _, c := range []Change{
		{CreateKeyspace: &Keyspace{Name: "c", Tables: []*Def{{Name: Name{Table: "t"}}}}},
		{CreateTable: &Def{Name: Name{"app", "t"}}},
		{UpdateKeyspace: &Keyspace{Name: "app", DurableWrites: true}},
		{UpdateTable: &Def{Name: users}},
		{DropTable: &users},
		{DropKeyspace: "app"},
	} {
		before := encode(t, []any{s, c})
		mustApply(t, s, c)
		if after := encode(t, []any{s, c}); after != before {
			t.Errorf("before: %s\nafter: %s", before, after)
		}
	}
}

func TestSchemaSharesNoMemoryWithChange(t *testing.T) {
	def := &Def{Name: users, Columns: []ColumnDef{{Name: []byte("a")}}, Options: map[string]string{"caching": "all"}}
	keyspace := &Keyspace{
		Name: "app", Strategy: "NetworkTopologyStrategy", StrategyOptions: map[string]string{"dc": "3"}, Tables: []*Def{def},
	}
	s := mustApply(t, &Schema{}, Change{CreateKeyspace: keyspace})
	before := encode(t, s)

	def.Comment, def.Columns[0].Name[0], def.Options["caching"] = "changed", 'b', "none"
	keyspace.StrategyOptions["dc"], keyspace.Tables[0] = "1", nil
	if after := encode(t, s); after != before {
		t.Errorf("before: %s\nafter: %s", before, after)
	}
}

func TestChangesAreRefused(t *testing.T) {
	s := mustApply(t, &Schema{}, createApp(standard, &Def{Name: posts, Super: true}))
	create := func(k Keyspace) Change { return Change{CreateKeyspace: &k} }
	for name, c := range map[string]struct {
		change Change
		want   string
		kind   error
	}{
		"nothing":    {Change{}, "exactly one thing, not 0", nil},
		"two things": {Change{DropKeyspace: "app", DropTable: &users}, "exactly one thing, not 2", nil},

		"empty keyspace name": {create(Keyspace{}), `keyspace name ""`, nil},
		"long keyspace name":  {create(Keyspace{Name: strings.Repeat("k", 49)}), "1 to 48", nil},
		"odd keyspace name":   {create(Keyspace{Name: "a\nb"}), `"a\nb"`, nil},
		"odd table name":      {Change{CreateTable: &Def{Name: Name{"app", "a.b"}}}, `table name "a.b"`, nil},

		"keyspace twice": {create(Keyspace{Name: "APP"}), "keyspace app already exist", ErrExists},
		"table twice":    {Change{CreateTable: standard}, "table app.users already exist", ErrExists},
		"nested twice": {
			create(Keyspace{Name: "k", Tables: []*Def{{Name: Name{Table: "t"}}, {Name: Name{"k", "t"}}}}),
			"table k.t already exist", ErrExists,
		},
		"nested stranger":  {create(Keyspace{Name: "k", Tables: []*Def{standard}}), "another keyspace", nil},
		"nested nil":       {create(Keyspace{Name: "k", Tables: []*Def{nil}}), "without a definition", nil},
		"tables in update": {Change{UpdateKeyspace: &Keyspace{Name: "app", Tables: []*Def{standard}}}, "cannot list", nil},
		"update strategy":  {Change{UpdateKeyspace: &Keyspace{Name: "app", Strategy: "x"}}, "not supported", nil},
		"update settings":  {Change{UpdateTable: &Def{Name: users, DefaultTTL: -1}}, "default TTL", nil},

		"create system":   {create(Keyspace{Name: "System"}), "reserved", nil},
		"update system":   {Change{UpdateKeyspace: &Keyspace{Name: "system"}}, "reserved", nil},
		"drop system":     {Change{DropKeyspace: "system"}, "reserved", nil},
		"table in system": {Change{CreateTable: &Def{Name: Name{"system", "t"}}}, "reserved", nil},
		"drop in system":  {Change{DropTable: &Name{"system", "local"}}, "reserved", nil},

		"update no keyspace":   {Change{UpdateKeyspace: &Keyspace{Name: "k"}}, "keyspace k does not exist", nil},
		"drop no keyspace":     {Change{DropKeyspace: "APP"}, "keyspace APP does not exist", nil},
		"table in no keyspace": {Change{CreateTable: &Def{Name: Name{"k", "t"}}}, "keyspace k does not exist", nil},
		"update no table":      {Change{UpdateTable: &Def{Name: Name{"app", "t"}}}, "unconfigured columnfamily", ErrNoTable},
		"drop no table":        {Change{DropTable: &Name{"k", "t"}}, "unconfigured columnfamily", ErrNoTable},

		"change of shape": {Change{UpdateTable: &Def{Name: posts}}, "between standard and super", nil},
		"change of comparator": {
			Change{UpdateTable: &Def{Name: users, Comparator: typeNamed("AsciiType")}},
			"its comparator from UTF8Type to AsciiType", nil,
		},
		"change of subcomparator": {
			Change{UpdateTable: &Def{Name: posts, Super: true, Subcomparator: typeNamed("LongType")}},
			"its subcomparator from BytesType to LongType", nil,
		},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := s.Apply(c.change)
			wantRefusal(t, err, c.want)
			for _, kind := range []error{ErrExists, ErrNoTable} {
				if errors.Is(err, kind) != errors.Is(c.kind, kind) {
					t.Errorf("errors.Is(%q, %q) = %v", err, kind, errors.Is(err, kind))
				}
			}
		})
	}
}

func TestStrategies(t *testing.T) {
	type options = map[string]string
	for _, c := range []struct {
		strategy string
		options  options
		want     string
	}{
		{"", nil, ""},
		{"SimpleStrategy", options{"replication_factor": "3"}, ""},
		{strategyPackage + "OldNetworkTopologyStrategy", options{"replication_factor": "1"}, ""},
		{strategyPackage + "NetworkTopologyStrategy", options{"east": "3", "west": "0"}, ""},
		{"", options{"replication_factor": "3"}, `strategy "" is not supported`},
		{"LocalStrategy", nil, `"LocalStrategy" is not supported`},
		{"com.example.SimpleStrategy", nil, "not supported"},
		{"SimpleStrategy", nil, "needs the option replication_factor"},
		{"SimpleStrategy", options{"replication_factor": "-1"}, "not a number of replicas"},
		{"NetworkTopologyStrategy", options{"replication_factor": "3"}, "not replication_factor"},
		{"NetworkTopologyStrategy", options{"east": "many"}, `option "east" is "many"`},
		{"NetworkTopologyStrategy", options{"\xff": "1"}, "not UTF-8"},
	} {
		keyspace := &Keyspace{Name: "app", Strategy: c.strategy, StrategyOptions: c.options}
		_, err := new(Schema).Apply(Change{CreateKeyspace: keyspace})
		wantRefusal(t, err, c.want)
	}
}

func TestTableDefinitions(t *testing.T) {
	counter, integer := typeNamed("CounterColumnType"), typeNamed("IntegerType")
	for _, c := range []struct {
		def  Def
		want string
	}{
		{*super, ""},
		{Def{DefaultTTL: 630720000, Options: map[string]string{"read_repair_chance": "1.0"}}, ""},
		{Def{Comparator: counter}, "cannot be a comparator"},
		{Def{Super: true, Subcomparator: counter}, "cannot be a comparator"},
		{Def{KeyType: counter}, "cannot be a key type"},
		{Def{ValueType: counter, DefaultTTL: 5}, "table app.users: counters cannot expire"},
		{Def{ValueType: counter, Columns: []ColumnDef{{Name: a, ValueType: integer}}}, `column "a": counters cannot be mixed`},
		{Def{Columns: []ColumnDef{{Name: a, ValueType: counter}}}, `column "a": counters cannot be mixed`},
		{Def{Columns: []ColumnDef{{}}}, "column name is empty"},
		{Def{Comparator: typeNamed("LongType"), Columns: []ColumnDef{{Name: a}}}, "invalid column name"},
		{Def{Comparator: integer, Columns: []ColumnDef{{Name: one}, {Name: []byte{1}}}}, `column "1" is defined twice`},
		{Def{Columns: make([]ColumnDef, 1025)}, "limit of 1024"},
		{Def{GCGraceSeconds: -1}, "gc_grace_seconds -1"},
		{Def{DefaultTTL: -1}, "default TTL -1"},
		{Def{DefaultTTL: 630720001}, "default TTL 630720001"},
		{Def{Comment: "\xff"}, "comment is not UTF-8"},
		{Def{Options: map[string]string{"caching": "\xff"}}, `option "caching" is not UTF-8`},
		{Def{Options: map[string]string{"read_repair_chance": "1.1"}}, "not a probability"},
		{Def{Options: map[string]string{"dclocal_read_repair_chance": "-0.1"}}, "not a probability"},
		{Def{Options: map[string]string{"bloom_filter_fp_chance": "NaN"}}, "not a probability"},
	} {
		c.def.Name = users
		_, err := new(Schema).Apply(createApp(&c.def))
		wantRefusal(t, err, c.want)
	}
}

func TestSchemaLimits(t *testing.T) {
	manyKeyspaces := &Schema{}
	for i := range maxKeyspaces {
		manyKeyspaces.Keyspaces = append(manyKeyspaces.Keyspaces, &Keyspace{Name: fmt.Sprint("k", i)})
	}
	_, err := manyKeyspaces.Apply(createApp())
	wantRefusal(t, err, "at most 256 keyspaces")

	var tables []*Def
	for i := range maxTables + 1 {
		tables = append(tables, &Def{Name: Name{"app", fmt.Sprint("t", i)}})
	}
	_, err = new(Schema).Apply(createApp(tables...))
	wantRefusal(t, err, "at most 1024 tables")
	_, err = mustApply(t, &Schema{}, createApp(tables[1:]...)).Apply(Change{CreateTable: tables[0]})
	wantRefusal(t, err, "at most 1024 tables")

	_, err = (&Schema{LastID: math.MaxUint32}).Apply(createApp(standard))
	wantRefusal(t, err, "used up its table and index IDs")

	huge := &Def{Name: posts, Comment: strings.Repeat("x", maxSchemaBytes)}
	_, err = new(Schema).Apply(createApp(huge))
	wantRefusal(t, err, "over the limit of 524288")
	overfull := &Schema{Keyspaces: []*Keyspace{{Name: "app", Tables: []*Def{huge, standard}}}}
	_, err = overfull.Apply(Change{DropTable: &users})
	wantRefusal(t, err, "")
}
