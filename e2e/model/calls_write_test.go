package model

import (
	"pgregory.net/rapid"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

var done = outcome(nil)

func (s *sequence) write(t *rapid.T, m *table) {
	key, super := drawKey(t), m.drawSuper(t)
	parent := &cassandra.ColumnParent{ColumnFamily: m.name, SuperColumn: super}
	if m.counters {
		increment := drawIncrement(t, m, super)
		agree(t, outcome(s.anyNode(t).Add(t.Context(), key, parent, increment, quorum)), done)
		m.add(key, super, increment)
		return
	}
	column := s.drawColumn(t, m, super)
	agree(t, outcome(s.anyNode(t).Insert(t.Context(), key, parent, column, quorum)), done)
	m.insert(key, super, column)
}

func (s *sequence) remove(t *rapid.T, m *table) {
	key, path, timestamp := drawKey(t), m.drawPath(t), s.drawTimestamp(t)
	if m.counters {
		agree(t, outcome(s.anyNode(t).RemoveCounter(t.Context(), key, path, quorum)), done)
	} else {
		agree(t, outcome(s.anyNode(t).Remove(t.Context(), key, path, timestamp, quorum)), done)
	}
	m.remove(key, path, timestamp)
}

// mutationMap goes from row key to table name to mutations.
type mutationMap map[string]map[string][]*cassandra.Mutation

func (b mutationMap) set(key []byte, m *table, mutations []*cassandra.Mutation) {
	if b[string(key)] == nil {
		b[string(key)] = map[string][]*cassandra.Mutation{}
	}
	b[string(key)][m.name] = mutations
}

// fill gives reads something to find from the first step on.
func (s *sequence) fill(t *rapid.T) {
	batch := mutationMap{}
	for _, m := range s.tables {
		for _, key := range several(t, 0, 3*len(rowKeys), drawKey) {
			batch.set(key, m, several(t, 3, 8, func(t *rapid.T) *cassandra.Mutation { return s.drawWrite(t, m) }))
		}
	}
	agree(t, outcome(s.anyNode(t).BatchMutate(t.Context(), batch, quorum)), done)
	s.apply(batch)
}

// batch sends either kind of batch. One that is refused must change nothing.
func (s *sequence) batch(t *rapid.T, first *table) {
	batch, hasCounters := mutationMap{}, false
	for _, key := range several(t, 0, 5, drawKey) {
		m := pick(t, "table", s.tables...)
		batch.set(key, m, s.drawMutations(t, m))
		hasCounters = hasCounters || m.counters
	}
	send, refused := s.anyNode(t).BatchMutate, false
	if pick(t, "atomic", false, true, !hasCounters) {
		send, refused = s.anyNode(t).AtomicBatchMutate, hasCounters
	}
	if rarely(t, "with an empty mutation") {
		batch.set(drawKey(t), first, []*cassandra.Mutation{{}})
		refused = true
	}
	if got := outcome(send(t.Context(), batch, quorum)); refused {
		agree(t, got, outcome(errInvalid))
	} else {
		agree(t, got, done)
		s.apply(batch)
	}
}

func (s *sequence) apply(batch mutationMap) {
	for key, byTable := range batch {
		for _, m := range s.tables {
			for _, mutation := range byTable[m.name] {
				m.mutate([]byte(key), mutation)
			}
		}
	}
}

func (s *sequence) cas(t *rapid.T, m *table) {
	key := drawKey(t)
	expected := drawExpected(t, m, key)
	updates := several(t, 1, 2, func(t *rapid.T) *cassandra.Column { return s.drawColumn(t, m, nil) })
	agree(t,
		answer(s.anyNode(t).Cas(t.Context(), key, m.name, expected, updates, cassandra.ConsistencyLevel_SERIAL, quorum)),
		answer(m.cas(key, expected, updates)))
}

func (s *sequence) changeSchema(t *rapid.T, m *table) {
	if rarely(t, "truncate") {
		s.truncate(t, m)
	} else if m.isPlain() {
		s.toggleIndex(t, m)
	}
}

func (s *sequence) truncate(t *rapid.T, m *table) {
	agree(t, outcome(s.anyNode(t).Truncate(t.Context(), m.name)), done)
	clear(m.rows)
}

// toggleIndex adds or drops one index. It sends the whole definition, and so
// also drops any that an earlier sequence left.
func (s *sequence) toggleIndex(t *rapid.T, m *table) {
	name := string(pick(t, "column", m.indexable()...))
	m.indexed[name] = !m.indexed[name]
	_, err := s.anyNode(t).SystemUpdateColumnFamily(t.Context(), m.definition())
	agree(t, outcome(err), done)
}
