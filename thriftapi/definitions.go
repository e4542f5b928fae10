package thriftapi

import (
	"cmp"
	"maps"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

// This file translates definitions of keyspaces and tables. Schema.Apply checks
// the rules of the data model.

// The values of CfDef.column_type.
const (
	standardTable = "Standard"
	superTable    = "Super"
)

func parseKeyspace(ks *cassandra.KsDef) (*table.Keyspace, error) {
	if ks.StrategyClass == "" {
		return nil, table.Invalidf("keyspace %.64q has no strategy_class", ks.Name)
	}
	keyspace := &table.Keyspace{
		Name:            ks.Name,
		Strategy:        ks.StrategyClass,
		StrategyOptions: ks.StrategyOptions,
		DurableWrites:   valueOr(ks.DurableWrites, true),
	}
	for _, cf := range ks.CfDefs {
		def, err := parseTable(cf)
		if err != nil {
			return nil, err
		}
		keyspace.Tables = append(keyspace.Tables, def)
	}
	return keyspace, nil
}

func describeKeyspace(keyspace *table.Keyspace) *cassandra.KsDef {
	ks := &cassandra.KsDef{
		Name:            keyspace.Name,
		StrategyClass:   keyspace.Strategy,
		StrategyOptions: map[string]string{}, // nil would be sent as unset
		DurableWrites:   new(keyspace.DurableWrites),
	}
	maps.Copy(ks.StrategyOptions, keyspace.StrategyOptions)
	for _, def := range keyspace.Tables {
		ks.CfDefs = append(ks.CfDefs, describeTable(def))
	}
	return ks
}

func describeSystemKeyspace() *cassandra.KsDef {
	return describeKeyspace(&table.Keyspace{
		Name:          systemKeyspace,
		Strategy:      "org.apache.cassandra.locator.LocalStrategy",
		DurableWrites: true,
	})
}

func parseTable(cf *cassandra.CfDef) (*table.Def, error) {
	def := &table.Def{
		Name:           table.Name{Keyspace: cf.Keyspace, Table: cf.Name},
		GCGraceSeconds: valueOr(cf.GcGraceSeconds, table.DefaultGCGraceSeconds),
		DefaultTTL:     cf.GetDefaultTimeToLive(),
		Comment:        cf.GetComment(),
	}
	err := cmp.Or(parseTypes(cf, def), parseColumns(cf, def), parseSettings(cf, def))
	if err != nil {
		return nil, table.Invalidf("table %.64q: %w", cf.Name, err)
	}
	return def, nil
}

func parseTypes(cf *cassandra.CfDef, def *table.Def) error {
	kind := valueOr(cf.ColumnType, standardTable)
	if kind != standardTable && kind != superTable {
		return table.Invalidf("column_type %.64q is neither %s nor %s", kind, standardTable, superTable)
	}
	def.Super = kind == superTable
	return cmp.Or(
		parseType("comparator_type", cf.GetComparatorType(), &def.Comparator),
		parseType("subcomparator_type", cf.GetSubcomparatorType(), &def.Subcomparator),
		parseType("key_validation_class", cf.GetKeyValidationClass(), &def.KeyType),
		parseType("default_validation_class", cf.GetDefaultValidationClass(), &def.ValueType),
	)
}

func parseType(field, name string, into *table.Type) (err error) {
	if *into, err = table.ParseType(name); err != nil {
		return table.Invalidf("%s: %w", field, err)
	}
	return nil
}

func parseColumns(cf *cassandra.CfDef, def *table.Def) error {
	for _, c := range cf.ColumnMetadata {
		column := table.ColumnDef{Name: c.Name}
		if err := cmp.Or(parseType("validation_class", c.ValidationClass, &column.ValueType), parseIndex(c, &column)); err != nil {
			return table.Invalidf("column %.64q: %w", c.Name, err)
		}
		def.Columns = append(def.Columns, column)
	}
	return nil
}

func parseIndex(c *cassandra.ColumnDef, column *table.ColumnDef) error {
	switch {
	case !c.IsSetIndexType() && c.GetIndexName() != "":
		return table.Invalidf("index_name needs an index_type")
	case !c.IsSetIndexType():
		return nil
	case *c.IndexType != cassandra.IndexType_KEYS:
		return table.Invalidf("index_type %s is not supported: use KEYS", *c.IndexType)
	}
	column.Index = &table.Index{Name: c.GetIndexName(), Options: c.IndexOptions}
	return nil
}

// describeTable sets every field that clients read without looking whether it
// is set.
func describeTable(def *table.Def) *cassandra.CfDef {
	cf := &cassandra.CfDef{
		Keyspace:               def.Name.Keyspace,
		Name:                   def.Name.Table,
		ColumnType:             new(standardTable),
		ComparatorType:         new(def.Comparator.String()),
		KeyValidationClass:     new(def.KeyType.String()),
		DefaultValidationClass: new(def.ValueType.String()),
		ColumnMetadata:         []*cassandra.ColumnDef{},
		GcGraceSeconds:         new(def.GCGraceSeconds),
		DefaultTimeToLive:      new(def.DefaultTTL),
		Comment:                new(def.Comment),
		Triggers:               []*cassandra.TriggerDef{},
	}
	if def.Super {
		cf.ColumnType, cf.SubcomparatorType = new(superTable), new(def.Subcomparator.String())
	}
	for _, c := range def.Columns {
		cf.ColumnMetadata = append(cf.ColumnMetadata, describeColumn(c))
	}
	describeSettings(def, cf)
	return cf
}

func describeColumn(column table.ColumnDef) *cassandra.ColumnDef {
	c := &cassandra.ColumnDef{Name: column.Name, ValidationClass: column.ValueType.String()}
	if index := column.Index; index != nil {
		c.IndexType, c.IndexName, c.IndexOptions = new(cassandra.IndexType_KEYS), new(index.Name), index.Options
	}
	return c
}

func valueOr[T any](optional *T, fallback T) T {
	if optional == nil {
		return fallback
	}
	return *optional
}
