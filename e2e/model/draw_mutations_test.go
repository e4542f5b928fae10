package model

import (
	"math"

	"pgregory.net/rapid"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

// drawTimestamp stays close to a clock that starts below zero and rises slowly.
// So ties and late arrivals are common, and no tombstone wins for long.
func (s *sequence) drawTimestamp(t *rapid.T) int64 {
	return s.steps/16 + rapid.Int64Range(-2, 0).Draw(t, "lag")
}

func (s *sequence) drawColumn(t *rapid.T, m *table, super []byte) *cassandra.Column {
	name := m.namesUnder(super).draw(t)
	column := &cassandra.Column{Name: name, Value: m.valuesOf(name).draw(t), Timestamp: new(s.drawTimestamp(t))}
	if either(t, "has a TTL") {
		column.TTL = new(pick[int32](t, "TTL", 2*day, 0, 20*365*day))
	}
	return column
}

func drawIncrement(t *rapid.T, m *table, super []byte) *cassandra.CounterColumn {
	return &cassandra.CounterColumn{Name: m.namesUnder(super).draw(t), Value: pick[int64](t, "delta", 1, -1, 0, 1000, math.MaxInt32)}
}

// drawWrite returns a mutation that stores whatever kind of column the table has.
func (s *sequence) drawWrite(t *rapid.T, m *table) *cassandra.Mutation {
	super := m.drawSuper(t)
	column := func(t *rapid.T) *cassandra.Column { return s.drawColumn(t, m, super) }
	increment := func(t *rapid.T) *cassandra.CounterColumn { return drawIncrement(t, m, super) }
	var c cassandra.ColumnOrSuperColumn
	switch {
	case m.isSuper() && m.counters:
		c.CounterSuperColumn = &cassandra.CounterSuperColumn{Name: super, Columns: several(t, 1, 4, increment)}
	case m.isSuper():
		c.SuperColumn = &cassandra.SuperColumn{Name: super, Columns: several(t, 1, 4, column)}
	case m.counters:
		c.CounterColumn = increment(t)
	default:
		c.Column = column(t)
	}
	return &cassandra.Mutation{ColumnOrSupercolumn: &c}
}

func (s *sequence) drawDeletion(t *rapid.T, m *table) *cassandra.Mutation {
	d := &cassandra.Deletion{SuperColumn: m.drawParent(t).SuperColumn}
	if !m.counters || either(t, "needless timestamp") {
		d.Timestamp = new(s.drawTimestamp(t))
	}
	names := m.namesUnder(d.SuperColumn)
	span := &cassandra.SliceRange{Count: 1} // A deletion must ignore the count.
	span.Start, span.Finish = names.drawBounds(t, false)
	list := several(t, 1, 3, names.draw)
	d.Predicate = pick(t, "predicate",
		&cassandra.SlicePredicate{SliceRange: span},
		&cassandra.SlicePredicate{ColumnNames: list},
		&cassandra.SlicePredicate{ColumnNames: list, SliceRange: span},
		nil)
	return &cassandra.Mutation{Deletion: d}
}

// drawMutations returns a batch's mutations of one row. Counters get increments
// or deletions but never both, since nothing defines their order in a batch.
func (s *sequence) drawMutations(t *rapid.T, m *table) []*cassandra.Mutation {
	deletes := pick(t, "deletes", false, false, true)
	return several(t, 1, 4, func(t *rapid.T) *cassandra.Mutation {
		if deletes && (m.counters || either(t, "deletion")) {
			return s.drawDeletion(t, m)
		}
		return s.drawWrite(t, m)
	})
}

// drawExpected returns a condition for cas that mostly holds.
func drawExpected(t *rapid.T, m *table, key []byte) (expected []*cassandra.Column) {
	for _, name := range rapid.SliceOfNDistinct(rapid.Custom(m.names.draw), 0, 3, func(name []byte) string { return string(name) }).Draw(t, "names") {
		column := &cassandra.Column{Name: name}
		if rarely(t, "guess") {
			column.Value = pick(t, "value", append([][]byte{nil}, m.valuesOf(name).samples...)...)
		} else if current := m.lookUp(key, name); current != nil {
			column.Value = current.Value
		}
		expected = append(expected, column)
	}
	return expected
}
