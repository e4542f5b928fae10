package model

import (
	"cmp"
	"maps"
	"slices"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

func (m *table) keys() [][]byte { return texts(slices.Collect(maps.Keys(m.rows))...) }

func (m *table) passes(key []byte, filter []*cassandra.IndexExpression) bool {
	for _, e := range filter {
		column := m.lookUp(key, e.ColumnName)
		if column == nil {
			return false
		}
		order := m.valuesOf(e.ColumnName).compare(column.Value, e.Value)
		holds := map[cassandra.IndexOperator]bool{
			cassandra.IndexOperator_EQ:  order == 0,
			cassandra.IndexOperator_GTE: order >= 0,
			cassandra.IndexOperator_GT:  order > 0,
			cassandra.IndexOperator_LTE: order <= 0,
			cassandra.IndexOperator_LT:  order < 0,
		}
		if !holds[e.Op] {
			return false
		}
	}
	return true
}

func (m *table) rangeSlices(super []byte, p *cassandra.SlicePredicate, span *cassandra.KeyRange) (rows []*cassandra.KeySlice, _ error) {
	keys, err := m.ring.inRange(m.keys(), span)
	for _, key := range keys {
		if m.passes(key, span.RowFilter) {
			rows = append(rows, &cassandra.KeySlice{Key: key, Columns: m.slice(key, super, p)})
		}
	}
	return take(rows, span.Count, false), cmp.Or(err, m.checkPredicate(super, p))
}

func (m *table) indexedSlices(p *cassandra.SlicePredicate, clause *cassandra.IndexClause) ([]*cassandra.KeySlice, error) {
	if !slices.ContainsFunc(clause.Expressions, func(e *cassandra.IndexExpression) bool {
		return e.Op == cassandra.IndexOperator_EQ && m.indexed[string(e.ColumnName)]
	}) {
		return nil, errInvalid
	}
	return m.rangeSlices(nil, p, &cassandra.KeyRange{StartKey: clause.StartKey, RowFilter: clause.Expressions, Count: clause.Count})
}

func (m *table) pagedSlice(span *cassandra.KeyRange, start []byte) (rows []*cassandra.KeySlice, _ error) {
	keys, err := m.ring.inRange(m.keys(), span)
	for room := span.Count; room > 0 && len(keys) > 0; keys, start = keys[1:], nil {
		columns := m.slice(keys[0], nil, &cassandra.SlicePredicate{SliceRange: &cassandra.SliceRange{Start: start, Count: room}})
		rows = append(rows, &cassandra.KeySlice{Key: keys[0], Columns: columns})
		room -= int32(len(columns))
	}
	return rows, err
}
