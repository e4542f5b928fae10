package table

import (
	"fmt"
	"slices"
)

// Schema is one version of a cluster's keyspaces and tables. The zero value is
// the empty schema. A Schema and all that it points to are immutable, so any
// number of goroutines may share it; Apply makes the next version.
//
// Its JSON encoding is a stored format. A schema has at most 256 keyspaces and
// 1024 tables, and its JSON at most 512 KiB.
type Schema struct {
	// Version counts the changes that led to this schema.
	Version uint64 `json:"version"`
	// LastID is the highest ID that any table or index has had.
	LastID ID `json:"last_id"`
	// Keyspaces are in the order of their creation.
	Keyspaces []*Keyspace `json:"keyspaces,omitempty"`

	// tables speeds up Table. A Schema written as a literal does without.
	tables map[Name]*Def
}

// Keyspace returns the keyspace with exactly this name, or nil.
func (s *Schema) Keyspace(name string) *Keyspace {
	if i := s.keyspaceIndex(name); i >= 0 {
		return s.Keyspaces[i]
	}
	return nil
}

// Table returns the definition of a table, or an error that matches ErrNoTable.
func (s *Schema) Table(name Name) (*Def, error) {
	if def := s.tables[name]; def != nil {
		return def, nil
	}
	keyspace := s.Keyspace(name.Keyspace)
	if keyspace == nil {
		return nil, Invalidf("%w %s: keyspace %s does not exist",
			ErrNoTable, quoteText(name.Table), quoteText(name.Keyspace))
	}
	if i := keyspace.tableIndex(name.Table); i >= 0 {
		return keyspace.Tables[i], nil
	}
	return nil, Invalidf("%w %s in keyspace %s", ErrNoTable, quoteText(name.Table), name.Keyspace)
}

// UUID returns Version in the form that Cassandra clients expect. It is a UUID
// of the custom kind (version 8) that ends in the number, in hex.
func (s *Schema) UUID() string {
	const lowBits = 48
	return fmt.Sprintf("aca20000-%04x-8000-8000-%012x", s.Version>>lowBits, s.Version&(1<<lowBits-1))
}

// keyspaceIndex returns the position of a keyspace in Keyspaces, or -1.
func (s *Schema) keyspaceIndex(name string) int {
	return slices.IndexFunc(s.Keyspaces, func(k *Keyspace) bool { return k.Name == name })
}

// indexTables is the last step in building a schema.
func (s *Schema) indexTables() {
	for _, keyspace := range s.Keyspaces {
		for _, def := range keyspace.Tables {
			if s.tables == nil {
				s.tables = make(map[Name]*Def)
			}
			s.tables[def.Name] = def
		}
	}
}
