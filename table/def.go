package table

import (
	"bytes"
	"slices"
)

// DefaultGCGraceSeconds is the GCGraceSeconds to give a table whose creator
// states none: ten days.
const DefaultGCGraceSeconds = 10 * 24 * 60 * 60

// ID identifies a table or an index. IDs start at 1 and a cluster never reuses one, so a
// table that is dropped and created again shares nothing with the old one.
type ID uint32

// Def defines a table, which Cassandra calls a column family.
type Def struct {
	// ID is assigned by Schema.Apply, which ignores the one that it is given.
	ID   ID   `json:"id"`
	Name Name `json:"name"`
	// Super makes a table of two levels, where super columns hold the columns.
	Super bool `json:"super,omitempty"`
	// Comparator orders a row's columns, or in a super table its super columns.
	Comparator Type `json:"comparator"`
	// Subcomparator orders the columns within a super column. A standard table
	// ignores it.
	Subcomparator Type `json:"subcomparator,omitzero"`
	// KeyType validates row keys. It has no bearing on the order of rows.
	KeyType Type `json:"key_type"`
	// ValueType validates the values of the columns that Columns does not list.
	ValueType Type        `json:"value_type"`
	Columns   []ColumnDef `json:"columns,omitempty"`
	// GCGraceSeconds is how long tombstones are kept at least. Zero is no grace,
	// not DefaultGCGraceSeconds.
	GCGraceSeconds int32 `json:"gc_grace_seconds"`
	// DefaultTTL is in seconds, for writes that give none. Zero is no expiry.
	DefaultTTL int32  `json:"default_ttl,omitempty"`
	Comment    string `json:"comment,omitempty"`
	// Options holds settings that are stored and echoed for Cassandra clients,
	// under their Thrift field names. They have no effect.
	Options map[string]string `json:"options,omitempty"`
}

// ColumnDef gives the columns of one name a value type of their own, and perhaps
// an index. In a super table it describes the columns within every super column.
type ColumnDef struct {
	Name      []byte `json:"name"`
	ValueType Type   `json:"value_type"`
	Index     *Index `json:"index,omitempty"`
}

// ValueTypeOf returns the type of the values of the column with a valid name.
func (d *Def) ValueTypeOf(name []byte) Type {
	if c := d.column(name); c != nil {
		return c.ValueType
	}
	return d.ValueType
}

// column returns the definition of the column with a valid name, or nil.
func (d *Def) column(name []byte) *ColumnDef {
	if len(d.Columns) == 0 {
		return nil
	}
	// Names that compare equal are one column, whatever their bytes.
	names := d.columnNameType()
	sameColumn := func(c ColumnDef) bool { return bytes.Equal(c.Name, name) }
	if !names.SortsAsBytes() {
		var wantedBuf, buf [128]byte
		wanted := names.AppendKey(wantedBuf[:0], name)
		sameColumn = func(c ColumnDef) bool { return bytes.Equal(names.AppendKey(buf[:0], c.Name), wanted) }
	}
	if i := slices.IndexFunc(d.Columns, sameColumn); i >= 0 {
		return &d.Columns[i]
	}
	return nil
}

// columnNameType returns the comparator of the columns that hold values.
func (d *Def) columnNameType() Type {
	if d.Super {
		return d.Subcomparator
	}
	return d.Comparator
}
