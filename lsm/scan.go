package lsm

import (
	"fmt"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Search visits the rows whose tokens lie in span, in ring order and from one
// consistent view, until visit returns false. Unless from is empty, it skips
// the rows before that key. The rows belong to the caller.
//
// A row of which q selects nothing, a deleted one too, is visited with no cells.
// The filters must have passed Def.CheckFilters. Candidates that fail them are visited too,
// with only their keys, so that the caller can bound its work.
//
// Without an index every row is a candidate. With one of q.Def's, they are the
// rows that it files under the value of the first Equal filter on its column.
func (s *Store) Search(
	q Query, where []table.Filter, index *table.Index, span ring.Range, from []byte, visit func(row table.Row, matches bool) bool,
) error {
	filters := newFilters(q.Def, where)
	consider := func(r *reader) (more bool, err error) {
		var candidate table.Row
		if candidate.Key, err = keys.AppendRowKey(nil, s.partitioner, r.head); err != nil {
			return false, err
		}
		matches, err := filters.accept(r.row, q.Now)
		if matches {
			candidate.Cells, err = r.slicer.Slice(r.row)
		}
		return err == nil && visit(candidate, matches), err
	}
	if index == nil {
		lower, upper := keys.Rows(s.partitioner, q.Def.ID, span, from)
		return s.eachRow(&q, lower, upper, consider)
	}
	for _, f := range filters {
		if on := q.Def.IndexOn(f.Name); f.Operator == table.Equal && on != nil && on.ID == index.ID {
			lower, upper := keys.Entries(s.partitioner, keys.AppendTerm(nil, index.ID, f.valueType, f.Value), span, from)
			return s.eachEntry(&q, lower, upper, func(r *reader, _ []byte) (bool, error) { return consider(r) })
		}
	}
	return fmt.Errorf("index %s serves none of the filters", index.Name)
}

type filter struct {
	table.Filter
	sortKey   []byte
	valueType table.Type
}

type filters []filter

func newFilters(def *table.Def, where []table.Filter) (all filters) {
	for _, f := range where {
		all = append(all, filter{f, row.SortKey(def, f.Name), def.ValueTypeOf(f.Name)})
	}
	return all
}

func (all filters) accept(candidate row.View, now table.Stamp) (bool, error) {
	for _, f := range all {
		cell, err := candidate.Live(f.sortKey, now)
		if cell == nil || !f.Accepts(f.valueType, cell.Value) {
			return false, err
		}
	}
	return true, nil
}
