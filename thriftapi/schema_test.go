package thriftapi_test

import (
	"math"
	"strings"
	"testing"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/table"
)

const (
	marshal    = "org.apache.cassandra.db.marshal."
	compaction = "org.apache.cassandra.db.compaction."
	locator    = "org.apache.cassandra.locator."
)

// describedDefaults is the description of a table created with only a name.
func (f *fixture) describedDefaults(name string) *cassandra.CfDef {
	return &cassandra.CfDef{
		Keyspace: f.keyspace, Name: name,
		ColumnType:                new("Standard"),
		ComparatorType:            new(marshal + "BytesType"),
		KeyValidationClass:        new(marshal + "BytesType"),
		DefaultValidationClass:    new(marshal + "BytesType"),
		ColumnMetadata:            []*cassandra.ColumnDef{},
		Comment:                   new(""),
		GcGraceSeconds:            new(int32(864000)),
		DefaultTimeToLive:         new(int32(0)),
		Caching:                   new("KEYS_ONLY"),
		CellsPerRowToCache:        new("100"),
		CompactionStrategy:        new(compaction + "SizeTieredCompactionStrategy"),
		CompactionStrategyOptions: map[string]string{},
		CompressionOptions:        map[string]string{},
		ReadRepairChance:          new(0.0),
		DclocalReadRepairChance:   new(0.0),
		MinCompactionThreshold:    new(int32(4)),
		MaxCompactionThreshold:    new(int32(32)),
		MinIndexInterval:          new(int32(128)),
		MaxIndexInterval:          new(int32(2048)),
		MemtableFlushPeriodInMs:   new(int32(0)),
		SpeculativeRetry:          new("NONE"),
		Triggers:                  []*cassandra.TriggerDef{},
	}
}

// describe returns a table of the test's keyspace, or nil.
func (f *fixture) describe(name string) *cassandra.CfDef {
	ks, err := f.DescribeKeyspace(f.ctx, f.keyspace)
	must(f.t, err)
	for _, cf := range ks.CfDefs {
		if cf.Name == name {
			return cf
		}
	}
	return nil
}

func TestDescriptionsFillInDefaults(t *testing.T) {
	f := start(t)
	wantEqual(t, f.describe("plain"), f.describedDefaults("plain"))
	nested := f.describedDefaults("nested")
	nested.ColumnType, nested.SubcomparatorType = new("Super"), new(marshal+"BytesType")
	wantEqual(t, f.describe("nested"), nested)
}

func TestSettingsAreEchoedAndReplaced(t *testing.T) {
	f := start(t)
	want := &cassandra.CfDef{
		Keyspace: f.keyspace, Name: "tuned",
		ColumnType:                new("Standard"),
		ComparatorType:            new(marshal + "BytesType"),
		KeyValidationClass:        new(marshal + "CompositeType(" + marshal + "LongType," + marshal + "ReversedType(" + marshal + "UTF8Type))"),
		DefaultValidationClass:    new(marshal + "UTF8Type"),
		ColumnMetadata:            []*cassandra.ColumnDef{{Name: []byte("age"), ValidationClass: marshal + "LongType"}},
		Comment:                   new("for tests"),
		GcGraceSeconds:            new(int32(0)),
		DefaultTimeToLive:         new(int32(5)),
		BloomFilterFpChance:       new(0.01),
		Caching:                   new("ROWS_ONLY"),
		CellsPerRowToCache:        new("ALL"),
		CompactionStrategy:        new(compaction + "LeveledCompactionStrategy"),
		CompactionStrategyOptions: map[string]string{"sstable_size_in_mb": "10"},
		CompressionOptions:        map[string]string{"sstable_compression": ""},
		KeyAlias:                  []byte("id"),
		ReadRepairChance:          new(1.0),
		DclocalReadRepairChance:   new(0.1),
		MinCompactionThreshold:    new(int32(2)),
		MaxCompactionThreshold:    new(int32(math.MaxInt32)),
		MinIndexInterval:          new(int32(1)),
		MaxIndexInterval:          new(int32(1)),
		MemtableFlushPeriodInMs:   new(int32(7)),
		SpeculativeRetry:          new("99.5PERCENTILE"),
		Triggers:                  []*cassandra.TriggerDef{},
	}
	sent := *want
	sent.KeyValidationClass, sent.CompactionStrategy = new("CompositeType(LongType, UTF8Type(reversed=true))"), new("LeveledCompactionStrategy")
	sent.Caching, sent.SpeculativeRetry = new("rows_only"), new("99.5percentile")
	sent.ID, sent.RowCacheSize = new(int32(77)), new(1.0)
	must(t, errorOf(f.SystemAddColumnFamily(f.ctx, &sent)))
	wantEqual(t, f.describe("tuned"), want)

	// Clients alter a table by sending back its description.
	must(t, errorOf(f.SystemUpdateColumnFamily(f.ctx, f.describe("tuned"))))
	wantEqual(t, f.describe("tuned"), want)

	must(t, errorOf(f.SystemUpdateColumnFamily(f.ctx, &cassandra.CfDef{Keyspace: f.keyspace, Name: "tuned"})))
	wantEqual(t, f.describe("tuned"), f.describedDefaults("tuned"))
}

func TestForeignOptionsAreDescribedAsDefaults(t *testing.T) {
	f := start(t)
	node := native.NewRemote(hashed.RPC[0], native.Credentials{})
	defer node.Close()
	must(t, errorOf(node.Change(f.ctx, layout.Change{Schema: &table.Change{CreateTable: &table.Def{
		Name:           table.Name{Keyspace: f.keyspace, Table: "native"},
		GCGraceSeconds: table.DefaultGCGraceSeconds,
		Options:        map[string]string{"min_index_interval": "often", "compression_options": `{"a":1}`, "colour": "red"},
	}}}, testkit.Patience)))
	wantEqual(t, f.describe("native"), f.describedDefaults("native"))
}

func TestLifeOfAKeyspace(t *testing.T) {
	f := start(t)
	farm := f.keyspace + "_farm"
	seen := map[string]bool{}
	changed := func(version string, err error) {
		t.Helper()
		must(t, err)
		versions, err := f.DescribeSchemaVersions(f.ctx)
		must(t, err)
		if _, current := versions[version]; !current || seen[version] {
			t.Errorf("version %s is not both new and among %v", version, versions)
		}
		seen[version] = true
	}
	describe := func() *cassandra.KsDef {
		ks, err := f.DescribeKeyspace(f.ctx, farm)
		must(t, err)
		return ks
	}

	changed(f.SystemAddKeyspace(f.ctx, ksDef(farm)))
	wantEqual(t, describe(), &cassandra.KsDef{
		Name: farm, StrategyClass: locator + "SimpleStrategy", StrategyOptions: map[string]string{"replication_factor": "3"},
		CfDefs: []*cassandra.CfDef{}, DurableWrites: new(true),
	})

	// The table goes where its definition says, not to the connection's keyspace.
	barn := f.describedDefaults("barn")
	barn.Keyspace = farm
	changed(f.SystemAddColumnFamily(f.ctx, barn))
	barn.Comment = new("red")
	changed(f.SystemUpdateColumnFamily(f.ctx, barn))
	changed(f.SystemUpdateKeyspace(f.ctx, &cassandra.KsDef{Name: farm, StrategyClass: "NetworkTopologyStrategy", DurableWrites: new(false)}))
	wantEqual(t, describe(), &cassandra.KsDef{
		Name: farm, StrategyClass: locator + "NetworkTopologyStrategy", StrategyOptions: map[string]string{},
		CfDefs: []*cassandra.CfDef{barn}, DurableWrites: new(false),
	})

	must(t, f.SetKeyspace(f.ctx, farm))
	changed(f.SystemDropColumnFamily(f.ctx, "barn"))
	wantEqual(t, len(describe().CfDefs), 0)
	changed(f.SystemDropKeyspace(f.ctx, farm))
	_ = wantError[*cassandra.NotFoundException](t, errorOf(f.DescribeKeyspace(f.ctx, farm)))
}

func TestSystemKeyspace(t *testing.T) {
	f := start(t)
	system, err := f.DescribeKeyspace(f.ctx, "system")
	must(t, err)
	wantEqual(t, system, &cassandra.KsDef{
		Name: "system", StrategyClass: locator + "LocalStrategy", StrategyOptions: map[string]string{},
		CfDefs: []*cassandra.CfDef{}, DurableWrites: new(true),
	})
	zoo, err := f.DescribeKeyspace(f.ctx, f.keyspace)
	must(t, err)
	both, err := f.DescribeKeyspaces(f.ctx)
	must(t, err)
	wantEqual(t, both, []*cassandra.KsDef{system, zoo})

	must(t, f.SetKeyspace(f.ctx, "system"))
	f.wantRefusals([]refusal{
		{"unconfigured columnfamily", func() error { return f.mutate("local", put("a")) }},
		{"reserved", func() error { return errorOf(f.SystemAddKeyspace(f.ctx, ksDef("System"))) }},
		{"reserved", func() error { return errorOf(f.SystemDropKeyspace(f.ctx, "system")) }},
		{"reserved", func() error { return errorOf(f.SystemDropColumnFamily(f.ctx, "local")) }},
	})
}

func TestRefusedKeyspaces(t *testing.T) {
	f := start(t)
	add := func(ks *cassandra.KsDef) func() error {
		return func() error { return errorOf(f.SystemAddKeyspace(f.ctx, ks)) }
	}
	update := func(ks *cassandra.KsDef) func() error {
		return func() error { return errorOf(f.SystemUpdateKeyspace(f.ctx, ks)) }
	}
	f.wantRefusals([]refusal{
		{"already exist", add(ksDef(strings.ToUpper(f.keyspace)))},
		{"letters, digits", add(ksDef("no spaces"))},
		{"letters, digits", add(ksDef(strings.Repeat("k", 49)))},
		{"not supported", add(&cassandra.KsDef{Name: "farm", StrategyClass: "Nope"})},
		{"for each data center", add(&cassandra.KsDef{Name: "farm", StrategyClass: "NetworkTopologyStrategy", StrategyOptions: ksDef("").StrategyOptions})},
		{"no strategy_class", add(&cassandra.KsDef{Name: "farm"})},
		{"not supported", add(&cassandra.KsDef{Name: "farm", StrategyClass: "LocalStrategy"})},
		{"needs the option", add(&cassandra.KsDef{Name: "farm", StrategyClass: "SimpleStrategy", ReplicationFactor: new(int32(1))})},
		{"another keyspace", add(ksDef("farm", &cassandra.CfDef{Keyspace: f.keyspace, Name: "barn"}))},
		{"column_type", add(ksDef("farm", &cassandra.CfDef{Keyspace: "farm", Name: "barn", ColumnType: new("")}))},
		{"does not exist", update(ksDef("farm"))},
		{"no strategy_class", update(&cassandra.KsDef{Name: f.keyspace})},
		{"cannot list tables", update(ksDef(f.keyspace, f.describedDefaults("plain")))},
		{"does not exist", func() error { return errorOf(f.SystemDropKeyspace(f.ctx, "farm")) }},
		{"name is empty", func() error { return errorOf(f.SystemDropKeyspace(f.ctx, "")) }},
	})
}

func TestRefusedTables(t *testing.T) {
	f := start(t)
	type cfDef = cassandra.CfDef
	add := func(cf cfDef) func() error {
		cf.Keyspace, cf.Name = f.keyspace, "fresh"
		return func() error { return errorOf(f.SystemAddColumnFamily(f.ctx, &cf)) }
	}
	update := func(cf cfDef) func() error {
		cf.Keyspace = f.keyspace
		return func() error { return errorOf(f.SystemUpdateColumnFamily(f.ctx, &cf)) }
	}
	columns := func(c cassandra.ColumnDef) cfDef { return cfDef{ColumnMetadata: []*cassandra.ColumnDef{&c}} }
	f.wantRefusals([]refusal{
		{"already exist", func() error { return errorOf(f.SystemAddColumnFamily(f.ctx, f.describedDefaults("plain"))) }},
		{"column_type", add(cfDef{ColumnType: new("Hyper")})},
		{"comparator_type", add(cfDef{ComparatorType: new("Nope")})},
		{"subcomparator_type", add(cfDef{ColumnType: new("Super"), SubcomparatorType: new("Nope")})},
		{"key_validation_class", add(cfDef{KeyValidationClass: new("Nope")})},
		{"default_validation_class", add(cfDef{DefaultValidationClass: new("Nope")})},
		{"CounterColumnType", add(cfDef{KeyValidationClass: new("CounterColumnType")})},
		{"validation_class", add(columns(cassandra.ColumnDef{Name: []byte("a"), ValidationClass: "Nope"}))},
		{"CounterColumnType", add(cfDef{ComparatorType: new("CounterColumnType")})},
		{"cannot be mixed", add(columns(cassandra.ColumnDef{Name: []byte("a"), ValidationClass: "CounterColumnType"}))},
		{"invalid column name", add(cfDef{ComparatorType: new("LongType"), ColumnMetadata: []*cassandra.ColumnDef{{Name: []byte("a")}}})},
		{"CUSTOM is not supported", add(columns(cassandra.ColumnDef{Name: []byte("a"), IndexType: new(cassandra.IndexType_CUSTOM)}))},
		{"COMPOSITES is not supported", add(columns(cassandra.ColumnDef{Name: []byte("a"), IndexType: new(cassandra.IndexType_COMPOSITES)}))},
		{"needs an index_type", add(columns(cassandra.ColumnDef{Name: []byte("a"), IndexName: new("by_a")}))},
		{"already exist", add(columns(cassandra.ColumnDef{Name: []byte("a"), IndexType: new(cassandra.IndexType_KEYS), IndexName: new("typed_age_idx")}))},
		{"cannot have an index", add(cfDef{ColumnType: new("Super"), ColumnMetadata: []*cassandra.ColumnDef{indexed("a", "BytesType")}})},
		{"triggers", add(cfDef{Triggers: []*cassandra.TriggerDef{{}}})},
		{"negative", add(cfDef{GcGraceSeconds: new(int32(-1))})},
		{"default TTL", add(cfDef{DefaultTimeToLive: new(int32(-1))})},
		{"probability", add(cfDef{ReadRepairChance: new(1.5)})},
		{"probability", add(cfDef{BloomFilterFpChance: new(math.NaN())})},
		{"memtable_flush_period_in_ms is negative", add(cfDef{MemtableFlushPeriodInMs: new(int32(-1))})},
		{"exceeds max_compaction", add(cfDef{MinCompactionThreshold: new(int32(9)), MaxCompactionThreshold: new(int32(8))})},
		{"exceeds max_index", add(cfDef{MinIndexInterval: new(int32(9)), MaxIndexInterval: new(int32(8))})},
		{"caching must be", add(cfDef{Caching: new("some")})},
		{"cells_per_row_to_cache must be", add(cfDef{CellsPerRowToCache: new("-1")})},
		{"speculative_retry must be", add(cfDef{SpeculativeRetry: new("101percentile")})},
		{"compaction_strategy must be", add(cfDef{CompactionStrategy: new("Nope")})},
		{"not UTF-8", add(cfDef{CompressionOptions: map[string]string{"a": "\xff"}})},
		{"not UTF-8", add(cfDef{KeyAlias: []byte("\xff")})},

		{"unconfigured columnfamily", update(cfDef{Name: "missing"})},
		{"between standard and super", update(cfDef{Name: "nested"})},
		{"cannot change its comparator", update(cfDef{Name: "plain", ComparatorType: new("LongType")})},
		{"caching must be", update(cfDef{Name: "plain", Caching: new("some")})},
		{"unconfigured columnfamily", func() error { return errorOf(f.SystemDropColumnFamily(f.ctx, "missing")) }},
	})
}
