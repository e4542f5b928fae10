package model

import (
	"pgregory.net/rapid"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

func (s *sequence) get(t *rapid.T, m *table) {
	key, path := drawKey(t), m.drawPath(t)
	agree(t, answer(s.anyNode(t).Get(t.Context(), key, path, quorum)), answer(m.get(key, path)))
}

func (s *sequence) getSlice(t *rapid.T, m *table) {
	key, parent := drawKey(t), m.drawParent(t)
	p := m.drawDoubtfulPredicate(t, parent.SuperColumn)
	agree(t,
		answer(s.anyNode(t).GetSlice(t.Context(), key, parent, p, quorum)),
		answer(m.slice(key, parent.SuperColumn, p), m.checkPredicate(parent.SuperColumn, p)))
}

func (s *sequence) getCount(t *rapid.T, m *table) {
	key, parent := drawKey(t), m.drawParent(t)
	p := m.drawPredicate(t, parent.SuperColumn)
	if rarely(t, "empty predicate") {
		p = &cassandra.SlicePredicate{}
	}
	agree(t, answer(s.anyNode(t).GetCount(t.Context(), key, parent, p, quorum)), show(len(m.slice(key, parent.SuperColumn, p))))
}

func (s *sequence) multigetSlice(t *rapid.T, m *table) {
	keys, parent := several(t, 1, 8, drawKey), m.drawParent(t)
	p := m.drawDoubtfulPredicate(t, parent.SuperColumn)
	want := map[string][]item{}
	for _, key := range keys {
		want[string(key)] = m.slice(key, parent.SuperColumn, p)
	}
	agree(t, answer(s.anyNode(t).MultigetSlice(t.Context(), keys, parent, p, quorum)), answer(want, m.checkPredicate(parent.SuperColumn, p)))
}

func (s *sequence) multigetCount(t *rapid.T, m *table) {
	keys, parent := several(t, 1, 8, drawKey), m.drawParent(t)
	p := m.drawPredicate(t, parent.SuperColumn)
	want := map[string]int{}
	for _, key := range keys {
		want[string(key)] = len(m.slice(key, parent.SuperColumn, p))
	}
	agree(t, answer(s.anyNode(t).MultigetCount(t.Context(), keys, parent, p, quorum)), show(want))
}

func (s *sequence) getMultiSlice(t *rapid.T, m *table) {
	request := &cassandra.MultiSliceRequest{
		Key:          drawKey(t),
		ColumnParent: &cassandra.ColumnParent{ColumnFamily: m.name},
		Reversed:     pick(t, "reversed", nil, new(true), new(false)),
		Count:        pick(t, "count", nil, new(drawLimit(t))),
	}
	request.ColumnSlices = several(t, 1, 3, func(t *rapid.T) *cassandra.ColumnSlice {
		start, finish := m.names.drawBounds(t, request.GetReversed() != rarely(t, "swap bounds"))
		if either(t, "leave open bounds unset") {
			start, finish = append([]byte(nil), start...), append([]byte(nil), finish...)
		}
		return &cassandra.ColumnSlice{Start: start, Finish: finish}
	})
	agree(t, answer(s.anyNode(t).GetMultiSlice(t.Context(), request)), answer(m.multiSlice(request)))
}

func (s *sequence) getRangeSlices(t *rapid.T, m *table) {
	parent, span := m.drawParent(t), s.drawKeyRange(t)
	p := m.drawDoubtfulPredicate(t, parent.SuperColumn)
	if m.isPlain() && either(t, "filtered") {
		span.RowFilter = m.drawFilter(t, 1)
	}
	agree(t,
		answer(s.anyNode(t).GetRangeSlices(t.Context(), parent, p, span, quorum)),
		answer(m.rangeSlices(parent.SuperColumn, p, span)))
}

func (s *sequence) getPagedSlice(t *rapid.T, m *table) {
	if m.isSuper() {
		return // Nothing defines how the columns of a super table count here.
	}
	span, start := s.drawKeyRange(t), []byte{}
	// As in a client, a page resumes only inside a row that exists.
	if m.rows[string(span.StartKey)] != nil {
		start = m.names.draw(t)
	}
	agree(t, answer(s.anyNode(t).GetPagedSlice(t.Context(), m.name, span, start, quorum)), answer(m.pagedSlice(span, start)))
}

func (s *sequence) getIndexedSlices(t *rapid.T, m *table) {
	name := pick(t, "column", m.indexable()...)
	for _, other := range m.indexable() {
		if !m.indexed[string(name)] && !rarely(t, "without an index") {
			name = other
		}
	}
	equality := &cassandra.IndexExpression{ColumnName: name, Op: cassandra.IndexOperator_EQ, Value: m.valuesOf(name).draw(t)}
	clause := &cassandra.IndexClause{Expressions: append(m.drawFilter(t, 0), equality), StartKey: drawKeyBound(t), Count: drawLimit(t)}
	p := m.drawPredicate(t, nil)
	agree(t,
		answer(s.anyNode(t).GetIndexedSlices(t.Context(), &cassandra.ColumnParent{ColumnFamily: m.name}, clause, p, quorum)),
		answer(m.indexedSlices(p, clause)))
}
