package table

import (
	"fmt"
	"math"
	"strings"
)

// Index is a secondary index: it finds the rows in which a column has a value.
type Index struct {
	// ID is assigned by Schema.Apply. Tables and indexes draw from one sequence.
	ID ID `json:"id"`
	// Name is unique in the keyspace. Schema.Apply makes one up if it is empty.
	Name string `json:"name"`
	// Options are stored and echoed for Cassandra clients, and have no effect.
	Options map[string]string `json:"options,omitempty"`
}

// IndexOn returns the index on the column with a valid name, or nil.
func (d *Def) IndexOn(name []byte) *Index {
	if c := d.column(name); c != nil {
		return c.Index
	}
	return nil
}

func (s *Schema) nextID() (ID, error) {
	if s.LastID == math.MaxUint32 {
		return 0, Invalidf("the cluster has used up its table and index IDs")
	}
	s.LastID++
	return s.LastID, nil
}

// identifyIndexes names and numbers the indexes of a table that is already in
// its keyspace. One that old had too keeps its ID, and so its entries, unless
// its values are now compared in another way.
func (s *Schema) identifyIndexes(keyspace *Keyspace, def, old *Def) (err error) {
	taken := map[string]bool{}
	for _, table := range keyspace.Tables {
		for _, c := range table.Columns {
			if c.Index == nil || c.Index.Name == "" {
				continue
			}
			if taken[c.Index.Name] {
				return Invalidf("index %s %w in keyspace %s", c.Index.Name, ErrExists, keyspace.Name)
			}
			taken[c.Index.Name] = true
		}
	}
	for _, c := range def.Columns {
		if c.Index == nil {
			continue
		}
		before := old.column(c.Name)
		if before != nil && before.Index != nil && c.Index.Name == "" && !taken[before.Index.Name] {
			c.Index.Name = before.Index.Name
		}
		for attempt := 1; c.Index.Name == ""; attempt++ {
			if name := def.indexName(c.Name, attempt); !taken[name] {
				c.Index.Name = name
			}
		}
		taken[c.Index.Name] = true
		if before != nil && before.Index != nil && before.ValueType.String() == c.ValueType.String() {
			c.Index.ID = before.Index.ID
		} else if c.Index.ID, err = s.nextID(); err != nil {
			return err
		}
	}
	return nil
}

// indexName follows Cassandra's pattern, TABLE_COLUMN_idx.
func (d *Def) indexName(column []byte, attempt int) string {
	suffix := "_idx"
	if attempt > 1 {
		suffix = fmt.Sprint(suffix, "_", attempt)
	}
	stem := strings.Join(strings.FieldsFunc(d.Name.Table+"_"+d.Comparator.Format(column), foreignToIdentifiers), "")
	return stem[:min(len(stem), maxIdentifierBytes-len(suffix))] + suffix
}

func (d *Def) checkIndexes() error {
	for _, c := range d.Columns {
		switch {
		case c.Index == nil:
		case d.Super || d.ValueType.IsCounter():
			return Invalidf("a super or counter table cannot have an index")
		case c.Index.Name != "":
			if err := checkIdentifier("index", c.Index.Name); err != nil {
				return err
			}
		}
	}
	return nil
}
