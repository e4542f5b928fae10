package lsm

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/table"
)

// indexedColumn is an index with what it takes to find and file a row's value.
type indexedColumn struct {
	id        table.ID
	sortKey   []byte
	valueType table.Type
}

// indexedColumns returns a table's indexes in the order of their IDs.
func indexedColumns(def *table.Def) (indexed []indexedColumn) {
	for _, c := range def.Columns {
		if c.Index != nil {
			indexed = append(indexed, indexedColumn{c.Index.ID, row.SortKey(def, c.Name), c.ValueType})
		}
	}
	slices.SortFunc(indexed, func(a, b indexedColumn) int { return cmp.Compare(a.id, b.id) })
	return indexed
}

func (c *indexedColumn) term(value []byte) []byte {
	return keys.AppendTerm(nil, c.id, c.valueType, value)
}

// appendTerms appends a term for each value that goes to an indexed column.
func appendTerms(dst []byte, def *table.Def, cells []row.Cell) []byte {
	if !slices.ContainsFunc(def.Columns, func(c table.ColumnDef) bool { return c.Index != nil }) {
		return dst
	}
	for i := range cells {
		if c := &cells[i]; !c.Deleted {
			if index := def.IndexOn(c.Name); index != nil {
				dst = keys.AppendTerm(dst, index.ID, def.ValueTypeOf(c.Name), c.Value)
			}
		}
	}
	return dst
}

// AppendIndexEntries takes one step in building an index of def, without changing
// the store. It reads about budgetBytes of rows, and appends updates that add
// entries for their values that are live at now.
//
// The cursor from is nil at first, and then the previous step's next, which is
// nil at the end. Writes may go on, but the store must have applied all that
// were made without the index.
func (s *Store) AppendIndexEntries(
	dst []byte, def *table.Def, index *table.Index, from []byte, now table.Stamp, budgetBytes int,
) (updates, next []byte, err error) {
	indexed := indexedColumns(def)
	i := slices.IndexFunc(indexed, func(c indexedColumn) bool { return c.id == index.ID })
	if i < 0 {
		return nil, nil, fmt.Errorf("table %s has no index %s", def.Name, index.Name)
	}
	step, err := newStep(dst, from, budgetBytes)
	if err != nil {
		return nil, nil, err
	}
	lower, upper := keys.Table(def.ID)
	err = s.eachRow(&Query{Def: def}, step.resume(lower), upper, func(r *reader) (bool, error) {
		if !step.enter(r.head, len(r.stored)) {
			return false, nil
		}
		cell, err := step.live(r, &indexed[i], now)
		if cell != nil {
			step.emit(update.Index, r.head, indexed[i].term(cell.Value))
		}
		return true, err
	})
	return step.finish(err)
}

// sweepIndex appends removals for the stale entries of an index.
func (s *Store) sweepIndex(step *step, def *table.Def, column *indexedColumn, now table.Stamp) error {
	lower, upper := keys.Index(column.id)
	var entry []byte
	return s.eachEntry(&Query{Def: def}, step.resume(lower), upper, func(r *reader, term []byte) (bool, error) {
		if entry = keys.AppendEntry(entry[:0], term, r.head); !step.enter(entry, len(r.stored)) {
			return false, nil
		}
		cell, err := step.live(r, column, now)
		if err != nil || cell != nil && bytes.Equal(column.term(cell.Value), term) {
			return true, err
		}
		stale := staleEntry{term: term, sortKey: column.sortKey, now: now}
		if cell != nil {
			stale.otherValue = keys.AppendDigest(nil, cell.Value)
		}
		step.emit(update.Unindex, r.head, stale.append(nil))
		return true, nil
	})
}
