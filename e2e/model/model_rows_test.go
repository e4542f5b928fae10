package model

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

// table is the model. It keeps every write, and works out at each read which
// of them count.
type table struct {
	schema
	ring    tokenRing
	rows    map[string]*row
	indexed map[string]bool
	// stamps counts the timestamps that the server has chosen.
	stamps int64
}

func newTable(s schema, ring tokenRing) *table {
	return &table{schema: s, ring: ring, rows: map[string]*row{}, indexed: map[string]bool{}}
}

type row struct {
	cells      []cell
	tombstones []tombstone
}

// cell is one version of a column, or one addition to a counter.
type cell struct {
	super, name, value []byte
	timestamp          int64
	ttl                int32
	count              int64
}

type tombstone struct {
	covers    func(cell) bool
	timestamp int64
}

// compareVersions orders two versions of a column, with the winner last. TTLs
// lie days apart, so the longer one expires later whenever it was written.
func compareVersions(a, b cell) int {
	return cmp.Or(
		cmp.Compare(a.timestamp, b.timestamp),
		compareSignedBytes(a.value, b.value),
		cmp.Compare(cmp.Or(a.ttl, math.MaxInt32), cmp.Or(b.ttl, math.MaxInt32)),
	)
}

// live returns a row's visible columns in order.
func (m *table) live(key []byte) (visible []cell) {
	r := m.rows[string(key)]
	if r == nil {
		return nil
	}
	for _, c := range r.cells {
		if slices.ContainsFunc(r.tombstones, func(d tombstone) bool { return d.covers(c) && c.timestamp <= d.timestamp }) {
			continue
		}
		switch i, found := slices.BinarySearchFunc(visible, c, m.comparePositions); {
		case !found:
			visible = slices.Insert(visible, i, c)
		case m.counters:
			visible[i].count += c.count
		case compareVersions(c, visible[i]) > 0:
			visible[i] = c
		}
	}
	return visible
}

func (m *table) comparePositions(a, b cell) int {
	if m.isSuper() {
		return cmp.Or(m.names.compare(a.super, b.super), m.subNames.compare(a.name, b.name))
	}
	return m.names.compare(a.name, b.name)
}

// nameUnder returns the name by which a predicate on a super column, or with nil
// on the row, selects a cell. It is nil for a cell that lies elsewhere.
func (m *table) nameUnder(super []byte, c cell) []byte {
	switch {
	case m.isSuper() && super == nil:
		return c.super
	case bytes.Equal(super, c.super):
		return c.name
	}
	return nil
}

// item is a column or super column as a read returns it.
type item = *cassandra.ColumnOrSuperColumn

// items returns, in order, what lies directly in a super column, or with nil in
// the row, and has a wanted name.
func (m *table) items(key, super []byte, wanted func(name []byte) bool) []item {
	var names [][]byte
	cells := map[string][]cell{}
	for _, c := range m.live(key) {
		if name := m.nameUnder(super, c); name != nil && wanted(name) {
			names, cells[string(name)] = append(names, name), append(cells[string(name)], c)
		}
	}
	items := []item{}
	for _, name := range slices.CompactFunc(names, bytes.Equal) {
		if m.isSuper() && super == nil {
			items = append(items, m.superColumn(name, cells[string(name)]))
		} else {
			items = append(items, m.column(cells[string(name)][0]))
		}
	}
	return items
}

func (m *table) column(c cell) item {
	if m.counters {
		return &cassandra.ColumnOrSuperColumn{CounterColumn: &cassandra.CounterColumn{Name: c.name, Value: c.count}}
	}
	column := &cassandra.Column{Name: c.name, Value: c.value, Timestamp: &c.timestamp}
	if c.ttl != 0 {
		column.TTL = &c.ttl
	}
	return &cassandra.ColumnOrSuperColumn{Column: column}
}

func (m *table) superColumn(name []byte, cells []cell) item {
	plain, counters := &cassandra.SuperColumn{Name: name}, &cassandra.CounterSuperColumn{Name: name}
	for _, c := range cells {
		sub := m.column(c)
		plain.Columns, counters.Columns = append(plain.Columns, sub.Column), append(counters.Columns, sub.CounterColumn)
	}
	if m.counters {
		return &cassandra.ColumnOrSuperColumn{CounterSuperColumn: counters}
	}
	return &cassandra.ColumnOrSuperColumn{SuperColumn: plain}
}

// lookUp returns a live column of a plain table, or nil.
func (m *table) lookUp(key, name []byte) *cassandra.Column {
	found, err := m.get(key, &cassandra.ColumnPath{Column: name})
	if err != nil {
		return nil
	}
	return found.Column
}
