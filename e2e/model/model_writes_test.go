package model

import (
	"bytes"
	"slices"
	"time"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

// The model cannot know which timestamps the server chooses, only that they
// rise and that they fall in the day after the tests began.
var began = time.Now().UnixMicro()

func isServerTime(timestamp int64) bool { return began <= timestamp && timestamp < began+day*1e6 }

// touch returns a row to write to. Scans find it from then on, even when it has
// no live column.
func (m *table) touch(key []byte) *row {
	if m.rows[string(key)] == nil {
		m.rows[string(key)] = &row{}
	}
	return m.rows[string(key)]
}

func (m *table) insert(key, super []byte, columns ...*cassandra.Column) {
	for _, column := range columns {
		c := cell{super: super, name: column.Name, value: column.Value, timestamp: *column.Timestamp, ttl: m.defaultTTL}
		if column.TTL != nil {
			c.ttl = *column.TTL
		}
		r := m.touch(key)
		r.cells = append(r.cells, c)
	}
}

func (m *table) add(key, super []byte, columns ...*cassandra.CounterColumn) {
	for _, column := range columns {
		r := m.touch(key)
		r.cells = append(r.cells, cell{super: super, name: column.Name, count: column.Value})
	}
}

func (m *table) remove(key []byte, path *cassandra.ColumnPath, timestamp int64) {
	deletion := &cassandra.Deletion{SuperColumn: path.SuperColumn, Timestamp: &timestamp}
	if path.Column != nil {
		deletion.Predicate = &cassandra.SlicePredicate{ColumnNames: [][]byte{path.Column}}
	}
	m.delete(key, deletion)
}

func (m *table) delete(key []byte, d *cassandra.Deletion) {
	selects := m.selector(d.SuperColumn, d.Predicate)
	covers := func(c cell) bool {
		name := m.nameUnder(d.SuperColumn, c)
		return name != nil && selects(name)
	}
	if r := m.touch(key); m.counters {
		r.cells = slices.DeleteFunc(r.cells, covers)
	} else {
		r.tombstones = append(r.tombstones, tombstone{covers, *d.Timestamp})
	}
}

func (m *table) mutate(key []byte, mutation *cassandra.Mutation) {
	switch c := mutation.ColumnOrSupercolumn; {
	case c == nil:
		m.delete(key, mutation.Deletion)
	case c.Column != nil:
		m.insert(key, nil, c.Column)
	case c.SuperColumn != nil:
		m.insert(key, c.SuperColumn.Name, c.SuperColumn.Columns...)
	case c.CounterColumn != nil:
		m.add(key, nil, c.CounterColumn)
	default:
		m.add(key, c.CounterSuperColumn.Name, c.CounterSuperColumn.Columns...)
	}
}

func (m *table) cas(key []byte, expected, updates []*cassandra.Column) (*cassandra.CASResult_, error) {
	if !m.isPlain() {
		return nil, errInvalid
	}
	if current, holds := m.expect(key, expected); !holds {
		return &cassandra.CASResult_{CurrentValues: current}, nil
	}
	m.stamps++
	for _, update := range updates {
		stamped := *update
		stamped.Timestamp = new(began + m.stamps)
		m.insert(key, nil, &stamped)
	}
	return &cassandra.CASResult_{Success: true}, nil
}

// expect checks the condition of a cas, and returns the columns that a failure reports.
func (m *table) expect(key []byte, expected []*cassandra.Column) (current []*cassandra.Column, holds bool) {
	if live := m.live(key); len(expected) == 0 && len(live) > 0 {
		return []*cassandra.Column{m.column(live[0]).Column}, false
	}
	current, holds = []*cassandra.Column{}, true
	for _, want := range expected {
		have := m.lookUp(key, want.Name)
		if have == nil {
			holds = holds && want.Value == nil
			continue
		}
		current = append(current, have)
		holds = holds && want.Value != nil && bytes.Equal(want.Value, have.Value)
	}
	slices.SortFunc(current, func(a, b *cassandra.Column) int { return m.names.compare(a.Name, b.Name) })
	return current, holds
}
