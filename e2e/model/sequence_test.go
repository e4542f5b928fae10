package model

import (
	"math"

	"pgregory.net/rapid"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

// sequence is one test case: calls that go to the cluster and the model alike.
type sequence struct {
	*cluster
	tables []*table
	steps  int64
}

// action makes one call and checks its answer.
type action func(*sequence, *rapid.T, *table)

// actions repeats an entry to make it more frequent.
var actions = []action{
	(*sequence).batch, (*sequence).batch, (*sequence).batch,
	(*sequence).write, (*sequence).write,
	(*sequence).remove, (*sequence).cas, (*sequence).cas, (*sequence).changeSchema,
	(*sequence).get, (*sequence).getSlice, (*sequence).getCount,
	(*sequence).multigetSlice, (*sequence).multigetCount, (*sequence).getMultiSlice,
	(*sequence).getRangeSlices, (*sequence).getRangeSlices, (*sequence).getRangeSlices,
	(*sequence).getPagedSlice, (*sequence).getIndexedSlices, (*sequence).getIndexedSlices,
}

func runSequence(t *rapid.T, c *cluster, schemas ...schema) {
	s := &sequence{cluster: c}
	for _, schema := range schemas {
		m := newTable(schema, c.ring)
		s.tables = append(s.tables, m)
		s.truncate(t, m)
		if m.isPlain() {
			s.toggleIndex(t, m) // Sequences begin with one index.
		}
	}
	s.fill(t)
	t.Repeat(map[string]func(*rapid.T){"call": func(t *rapid.T) {
		s.steps++
		// A remainder is spread evenly, where rapid favours the first choices.
		next := actions[rapid.Uint32().Draw(t, "action")%uint32(len(actions))]
		next(s, t, pick(t, "table", s.tables...))
	}})
	for _, m := range s.tables {
		s.compareEverything(t, m)
	}
}

// compareEverything finds a wrong write that no read happened to meet.
func (s *sequence) compareEverything(t *rapid.T, m *table) {
	all := &cassandra.SlicePredicate{SliceRange: &cassandra.SliceRange{Count: math.MaxInt32}}
	span := &cassandra.KeyRange{StartKey: []byte{}, EndKey: []byte{}, Count: math.MaxInt32}
	agree(t,
		answer(s.anyNode(t).GetRangeSlices(t.Context(), &cassandra.ColumnParent{ColumnFamily: m.name}, all, span, quorum)),
		answer(m.rangeSlices(nil, all, span)))
}
