package model

import (
	"bytes"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

// schema is the part of a table's definition that no sequence changes.
type schema struct {
	name string
	// names orders the top level of a row, and subNames, which only super
	// tables have, the level below.
	names, subNames *dataType
	counters        bool
	defaultTTL      int32
}

var schemas = []schema{
	{name: "standard", names: bytesType},
	{name: "reversed", names: reversed(longType), defaultTTL: 30 * day},
	{name: "composite", names: compositeType},
	{name: "super", names: integerType, subNames: reversed(longType)},
	{name: "counter", names: longType, counters: true},
	{name: "supercounter", names: bytesType, subNames: compositeType, counters: true},
}

const day = 24 * 60 * 60

func (s schema) isSuper() bool { return s.subNames != nil }

// isPlain reports whether the table can have indexes, filters and cas.
func (s schema) isPlain() bool { return !s.isSuper() && !s.counters }

// namesUnder returns the type of the names in a super column, or with nil in a row.
func (s schema) namesUnder(super []byte) *dataType {
	if super != nil {
		return s.subNames
	}
	return s.names
}

// indexable returns the two columns that a plain table declares. The first
// holds numbers.
func (s schema) indexable() [][]byte { return s.names.samples[:2] }

func (s schema) valuesOf(name []byte) *dataType {
	if s.isPlain() && bytes.Equal(name, s.indexable()[0]) {
		return numberValues
	}
	return bytesValues
}

func (m *table) definition() *cassandra.CfDef {
	def := &cassandra.CfDef{Keyspace: keyspace, Name: m.name, ComparatorType: &m.names.class, DefaultTimeToLive: &m.defaultTTL}
	if m.isSuper() {
		def.ColumnType, def.SubcomparatorType = new("Super"), &m.subNames.class
	}
	if m.counters {
		def.DefaultValidationClass = new("CounterColumnType")
	}
	if m.isPlain() {
		for _, name := range m.indexable() {
			column := &cassandra.ColumnDef{Name: name, ValidationClass: m.valuesOf(name).class}
			if m.indexed[string(name)] {
				column.IndexType = new(cassandra.IndexType_KEYS)
			}
			def.ColumnMetadata = append(def.ColumnMetadata, column)
		}
	}
	return def
}
