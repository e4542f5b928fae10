package table

import (
	"encoding/json"
	"slices"
	"strings"
)

// Change is one step from a schema to the next. Exactly one field is set.
type Change struct {
	// CreateKeyspace also creates its Tables, whose names may leave the
	// keyspace out.
	CreateKeyspace *Keyspace `json:"create_keyspace,omitempty"`
	CreateTable    *Def      `json:"create_table,omitempty"`
	// UpdateKeyspace replaces a keyspace's settings. It must list no Tables.
	UpdateKeyspace *Keyspace `json:"update_keyspace,omitempty"`
	// UpdateTable replaces the whole definition of the table with its name.
	// A comparator may change only to one under which every name stays valid and
	// keeps its sort key. Stored keys and values are not checked again.
	UpdateTable *Def `json:"update_table,omitempty"`
	// DropKeyspace also drops its tables.
	DropKeyspace string `json:"drop_keyspace,omitempty"`
	DropTable    *Name  `json:"drop_table,omitempty"`
	// TruncateTable empties a table, by giving it and its indexes new IDs.
	TruncateTable *Name `json:"truncate_table,omitempty"`
}

// Apply returns the schema that follows from a change, or a refusal. It alters
// neither s nor c, and the result shares no memory with c.
func (s *Schema) Apply(c Change) (*Schema, error) {
	next := &Schema{Version: s.Version + 1, LastID: s.LastID, Keyspaces: slices.Clone(s.Keyspaces)}
	if err := next.edit(c); err != nil {
		return nil, err
	}
	next.indexTables()
	// A drop is the way back under a limit, so no limit may stop it.
	if c.DropKeyspace == "" && c.DropTable == nil && c.TruncateTable == nil {
		if err := next.checkLimits(); err != nil {
			return nil, err
		}
	}
	return next, nil
}

// edit makes a change to a schema that is still being built. That schema owns
// its Keyspaces slice, but shares the keyspaces with the version before it.
func (s *Schema) edit(c Change) error {
	switch {
	case c.fieldsSet() != 1:
		return Invalidf("a schema change must do exactly one thing, not %d", c.fieldsSet())
	case c.CreateKeyspace != nil:
		return s.createKeyspace(c.CreateKeyspace)
	case c.CreateTable != nil:
		return s.createTable(c.CreateTable)
	case c.UpdateKeyspace != nil:
		return s.updateKeyspace(c.UpdateKeyspace)
	case c.UpdateTable != nil:
		return s.updateTable(c.UpdateTable)
	case c.DropTable != nil:
		return s.dropTable(*c.DropTable)
	case c.TruncateTable != nil:
		return s.truncateTable(*c.TruncateTable)
	default:
		return s.dropKeyspace(c.DropKeyspace)
	}
}

func (c Change) fieldsSet() int {
	n := 0
	for _, set := range []bool{
		c.CreateKeyspace != nil, c.UpdateKeyspace != nil, c.DropKeyspace != "",
		c.CreateTable != nil, c.UpdateTable != nil, c.DropTable != nil, c.TruncateTable != nil,
	} {
		if set {
			n++
		}
	}
	return n
}

func (s *Schema) createKeyspace(k *Keyspace) error {
	if err := checkKeyspaceName(k.Name); err != nil {
		return err
	}
	for _, other := range s.Keyspaces {
		if strings.EqualFold(other.Name, k.Name) {
			return Invalidf("keyspace %s %w", other.Name, ErrExists)
		}
	}
	if err := checkTableCount(len(k.Tables)); err != nil {
		return err
	}
	keyspace, err := k.stored()
	if err != nil {
		return err
	}
	for _, d := range k.Tables {
		if d == nil {
			return Invalidf("keyspace %s lists a table without a definition", k.Name)
		}
		if d.Name.Keyspace != "" && d.Name.Keyspace != k.Name {
			return Invalidf("keyspace %s cannot hold table %s of another keyspace", k.Name, quoteText(d.Name.String()))
		}
		def := *d
		def.Name.Keyspace = k.Name
		if err := s.addTable(keyspace, &def); err != nil {
			return err
		}
	}
	s.Keyspaces = append(s.Keyspaces, keyspace)
	return nil
}

func (s *Schema) updateKeyspace(k *Keyspace) error {
	keyspace, err := s.ownKeyspace(k.Name)
	if err != nil {
		return err
	}
	if len(k.Tables) > 0 {
		return Invalidf("an update of keyspace %s cannot list tables: change them one by one", k.Name)
	}
	updated, err := k.stored()
	if err != nil {
		return err
	}
	updated.Tables = keyspace.Tables
	*keyspace = *updated
	return nil
}

func (s *Schema) dropKeyspace(name string) error {
	if _, err := s.ownKeyspace(name); err != nil {
		return err
	}
	s.Keyspaces = without(s.Keyspaces, s.keyspaceIndex(name))
	return nil
}

func (s *Schema) createTable(d *Def) error {
	keyspace, err := s.ownKeyspace(d.Name.Keyspace)
	if err != nil {
		return err
	}
	return s.addTable(keyspace, d)
}

func (s *Schema) addTable(keyspace *Keyspace, d *Def) error {
	if keyspace.tableIndex(d.Name.Table) >= 0 {
		return Invalidf("table %s %w", d.Name, ErrExists)
	}
	keyspace.Tables = append(keyspace.Tables, d)
	return s.renewTable(keyspace, len(keyspace.Tables)-1)
}

func (s *Schema) updateTable(d *Def) error {
	keyspace, i, err := s.ownKeyspaceOf(d.Name)
	if err != nil {
		return err
	}
	old := keyspace.Tables[i]
	if keyspace.Tables[i], err = d.stored(old.ID); err != nil {
		return err
	}
	if err := keyspace.Tables[i].checkReplaces(old); err != nil {
		return err
	}
	return s.identifyIndexes(keyspace, keyspace.Tables[i], old)
}

func (s *Schema) truncateTable(name Name) error {
	keyspace, i, err := s.ownKeyspaceOf(name)
	if err != nil {
		return err
	}
	return s.renewTable(keyspace, i)
}

// renewTable replaces a definition with its stored form, under new IDs.
func (s *Schema) renewTable(keyspace *Keyspace, i int) error {
	id, err := s.nextID()
	if err == nil {
		keyspace.Tables[i], err = keyspace.Tables[i].stored(id)
	}
	if err != nil {
		return err
	}
	return s.identifyIndexes(keyspace, keyspace.Tables[i], &Def{})
}

func (s *Schema) dropTable(name Name) error {
	keyspace, i, err := s.ownKeyspaceOf(name)
	if err != nil {
		return err
	}
	keyspace.Tables = without(keyspace.Tables, i)
	return nil
}

// ownKeyspace replaces a shared keyspace with a copy that may be edited.
func (s *Schema) ownKeyspace(name string) (*Keyspace, error) {
	if err := checkKeyspaceName(name); err != nil {
		return nil, err
	}
	i := s.keyspaceIndex(name)
	if i < 0 {
		return nil, Invalidf("keyspace %s does not exist", name)
	}
	keyspace := *s.Keyspaces[i]
	keyspace.Tables = slices.Clone(keyspace.Tables)
	s.Keyspaces[i] = &keyspace
	return &keyspace, nil
}

// ownKeyspaceOf does so for the keyspace of an existing table, and also returns
// the table's position there.
func (s *Schema) ownKeyspaceOf(name Name) (*Keyspace, int, error) {
	if err := checkKeyspaceName(name.Keyspace); err != nil {
		return nil, 0, err
	}
	if _, err := s.Table(name); err != nil {
		return nil, 0, err
	}
	keyspace, err := s.ownKeyspace(name.Keyspace)
	if err != nil {
		return nil, 0, err
	}
	return keyspace, keyspace.tableIndex(name.Table), nil
}

func checkKeyspaceName(name string) error {
	if err := checkIdentifier("keyspace", name); err != nil {
		return err
	}
	if strings.EqualFold(name, systemKeyspace) {
		return Invalidf("keyspace %s is reserved", name)
	}
	return nil
}

func (s *Schema) checkLimits() error {
	if len(s.Keyspaces) > maxKeyspaces {
		return Invalidf("a cluster holds at most %d keyspaces", maxKeyspaces)
	}
	if err := checkTableCount(len(s.tables)); err != nil {
		return err
	}
	encoded, err := json.Marshal(s)
	if err != nil {
		return err
	}
	if len(encoded) > maxSchemaBytes {
		return Invalidf("the schema would take %d bytes, over the limit of %d", len(encoded), maxSchemaBytes)
	}
	return nil
}

func checkTableCount(n int) error {
	if n > maxTables {
		return Invalidf("a cluster holds at most %d tables", maxTables)
	}
	return nil
}

// without removes an element. It returns nil for an empty list, as decoding does.
func without[T any](list []T, i int) []T {
	if len(list) == 1 {
		return nil
	}
	return slices.Delete(list, i, i+1)
}

// Keyspace returns the one that the change concerns, or nothing if it is malformed.
func (c Change) Keyspace() string {
	switch {
	case c.CreateKeyspace != nil && c == Change{CreateKeyspace: c.CreateKeyspace}:
		return c.CreateKeyspace.Name
	case c.UpdateKeyspace != nil && c == Change{UpdateKeyspace: c.UpdateKeyspace}:
		return c.UpdateKeyspace.Name
	case c.DropKeyspace != "" && c == Change{DropKeyspace: c.DropKeyspace}:
		return c.DropKeyspace
	case c.CreateTable != nil && c == Change{CreateTable: c.CreateTable}:
		return c.CreateTable.Name.Keyspace
	case c.UpdateTable != nil && c == Change{UpdateTable: c.UpdateTable}:
		return c.UpdateTable.Name.Keyspace
	case c.DropTable != nil && c == Change{DropTable: c.DropTable}:
		return c.DropTable.Keyspace
	case c.TruncateTable != nil && c == Change{TruncateTable: c.TruncateTable}:
		return c.TruncateTable.Keyspace
	}
	return ""
}
