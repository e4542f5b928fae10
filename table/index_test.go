package table

import (
	"errors"
	"strings"
	"testing"
)

func indexed(table, column, indexName string, valueType Type) *Def {
	return &Def{Name: Name{"app", table}, Columns: []ColumnDef{{Name: []byte(column), ValueType: valueType, Index: &Index{Name: indexName}}}}
}

func TestIndexKeepsItsIDUntilItsEntriesAreVoid(t *testing.T) {
	schema := mustApply(t, &Schema{}, createApp(indexed("users", "e-mail", "", Type{})))
	for _, step := range []struct {
		change           Change
		name             string
		tableID, indexID ID
	}{
		{Change{UpdateTable: indexed("users", "e-mail", "", Type{})}, "users_email_idx", 1, 2},
		{Change{UpdateTable: indexed("users", "e-mail", "mine", Type{})}, "mine", 1, 2},
		{Change{UpdateTable: indexed("users", "e-mail", "", typeNamed("IntegerType"))}, "mine", 1, 3},
		{Change{TruncateTable: &users}, "mine", 4, 5},
	} {
		schema = mustApply(t, schema, step.change)
		def, _ := schema.Table(users)
		if index := def.IndexOn([]byte("e-mail")); index.Name != step.name || index.ID != step.indexID || def.ID != step.tableID {
			t.Errorf("table %d has the index %+v, not %+v", def.ID, index, step)
		}
	}
}

func TestIndexNamesAreUniqueInAKeyspace(t *testing.T) {
	schema := mustApply(t, &Schema{}, createApp(indexed("other", "c", "users_c_idx", Type{}), indexed("users", "c", "", Type{})))
	if def, _ := schema.Table(users); def.IndexOn([]byte("c")).Name != "users_c_idx_2" {
		t.Errorf("got %+v", def.IndexOn([]byte("c")))
	}
	super := indexed("third", "c", "", Type{})
	super.Super = true
	for want, def := range map[string]*Def{
		"already exists": indexed("third", "c", "users_c_idx", Type{}),
		"index name":     indexed("third", "c", "no spaces", Type{}),
		"super":          super,
	} {
		if _, err := schema.Apply(Change{CreateTable: def}); !errors.Is(err, ErrInvalid) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, without %q", err, want)
		}
	}
}

func TestFiltersCompareByTheColumnsType(t *testing.T) {
	for operator, want := range map[Operator][3]bool{
		Equal: {false, true, false}, AtLeast: {false, true, true}, Above: {false, false, true},
		AtMost: {true, true, false}, Below: {true, false, false},
	} {
		filter := Filter{Operator: operator, Value: []byte{1}}
		for i, value := range [][]byte{{0xff}, {0, 1}, {2}} {
			if filter.Accepts(typeNamed("IntegerType"), value) != want[i] {
				t.Errorf("operator %d is wrong about %x", operator, value)
			}
		}
	}
}
