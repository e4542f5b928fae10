package table

import (
	"cmp"
	"encoding/json"
	"errors"
	"slices"
)

// storedName spells the fields of a Name like the rest of the stored format.
// Decoding ignores case, so it needs no such help.
type storedName struct {
	Keyspace string `json:"keyspace"`
	Table    string `json:"table"`
}

// MarshalJSON encodes the definition in the stored format.
func (d Def) MarshalJSON() ([]byte, error) {
	type fields Def
	return json.Marshal(struct {
		Name storedName `json:"name"`
		fields
	}{storedName(d.Name), fields(d)})
}

// MarshalJSON encodes the change in the stored format. It refuses text that is
// not UTF-8, which JSON would alter before Schema.Apply could refuse it.
func (c Change) MarshalJSON() ([]byte, error) {
	if err := c.checkText(); err != nil {
		return nil, err
	}
	type fields Change
	return json.Marshal(struct {
		fields
		DropTable     *storedName `json:"drop_table,omitempty"`
		TruncateTable *storedName `json:"truncate_table,omitempty"`
	}{fields(c), (*storedName)(c.DropTable), (*storedName)(c.TruncateTable)})
}

func (c Change) checkText() (err error) {
	defs := []*Def{c.CreateTable, c.UpdateTable}
	for _, keyspace := range []*Keyspace{c.CreateKeyspace, c.UpdateKeyspace} {
		if keyspace != nil {
			defs, err = append(defs, keyspace.Tables...), cmp.Or(err, checkOptionsAreText(keyspace.StrategyOptions))
		}
	}
	for _, def := range defs {
		if def != nil {
			err = cmp.Or(err, def.checkText())
		}
	}
	return err
}

// UnmarshalJSON decodes a stored schema. It does not apply the rules of Apply
// again: what one release has accepted, every later one must load.
func (s *Schema) UnmarshalJSON(data []byte) error {
	type fields Schema
	var decoded fields
	if err := json.Unmarshal(data, &decoded); err != nil {
		return err
	}
	for _, keyspace := range decoded.Keyspaces {
		if keyspace == nil || slices.Contains(keyspace.Tables, nil) {
			return errors.New("the schema has a null keyspace or table")
		}
	}
	*s = Schema(decoded)
	s.indexTables()
	return nil
}
