package lsm

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// model is a table as a list of all its writes, which every read goes through.
// It shares no code with the store, and compares names rather than sort keys.
type model struct {
	def    *table.Def
	writes []write
}

type write struct {
	mutation table.Mutation
	stamp    table.Stamp
}

func (w write) timestamp(t table.Timestamp) int64 {
	if value, given := t.Value(); given {
		return value
	}
	return int64(w.stamp)
}

func (m *model) compare(a, b table.Cell) int {
	if m.def.Super {
		return cmp.Or(m.def.Comparator.Compare(a.Super, b.Super), m.def.Subcomparator.Compare(a.Name, b.Name))
	}
	return m.def.Comparator.Compare(a.Name, b.Name)
}

// selects reports whether c lies in a range of the names under super.
func (m *model) selects(super []byte, r table.Range, c table.Cell) bool {
	name, order := c.Name, m.def.Comparator
	switch {
	case m.def.Super && len(super) == 0:
		name = c.Super
	case m.def.Super && order.Compare(super, c.Super) != 0:
		return false
	case m.def.Super:
		order = m.def.Subcomparator
	}
	return (len(r.Low) == 0 || order.Compare(r.Low, name) <= 0) && (len(r.High) == 0 || order.Compare(name, r.High) <= 0)
}

func expiry(c table.Cell) table.Stamp {
	if c.TTL == 0 {
		return math.MaxInt64
	}
	return c.Version + table.Stamp(c.TTL)*second
}

func wins(later, earlier table.Cell) bool {
	if later.Timestamp != earlier.Timestamp {
		return later.Timestamp > earlier.Timestamp
	}
	if expiry(earlier) <= later.Version {
		return false
	}
	signed := func(a, b byte) int { return int(int8(a)) - int(int8(b)) }
	if order := slices.CompareFunc(later.Value, earlier.Value, signed); order != 0 {
		return order > 0
	}
	return expiry(later) >= expiry(earlier)
}

// cells returns what a write puts. The order decides only how a name is spelled
// when one write puts the same thing twice.
func (m *model) cells(w write) []table.Cell {
	var cells []table.Cell
	for _, timed := range []bool{true, false} {
		for _, p := range w.mutation.Puts {
			if _, given := p.Timestamp.Value(); given == timed {
				cells = append(cells, table.Cell{
					Super: p.Super, Name: p.Name, Value: p.Value,
					Timestamp: w.timestamp(p.Timestamp), TTL: max(cmp.Or(p.TTL, m.def.DefaultTTL), 0), Version: w.stamp,
				})
			}
		}
	}
	return cells
}

func (m *model) liveCells(key []byte, now table.Stamp) []table.Cell {
	writes := slices.DeleteFunc(slices.Clone(m.writes), func(w write) bool { return !bytes.Equal(w.mutation.Key, key) })
	var cells []table.Cell
	for _, w := range writes {
		for _, c := range m.cells(w) {
			if i, found := slices.BinarySearchFunc(cells, c, m.compare); !found {
				cells = slices.Insert(cells, i, c)
			} else if wins(c, cells[i]) {
				cells[i] = c
			}
		}
	}
	for _, w := range writes {
		for _, d := range w.mutation.Deletes {
			if len(d.Name) > 0 {
				d.Range = table.Range{Low: d.Name, High: d.Name}
			}
			cells = slices.DeleteFunc(cells, func(c table.Cell) bool {
				return c.Timestamp <= w.timestamp(d.Timestamp) && m.selects(d.Super, d.Range, c)
			})
		}
	}
	return slices.DeleteFunc(cells, func(c table.Cell) bool { return expiry(c) <= now })
}

func (m *model) read(key []byte, s table.Slice, now table.Stamp) []table.Cell {
	ranges := s.Ranges
	for _, name := range s.Names {
		ranges = append(ranges, table.Range{Low: name, High: name})
	}
	if s.Names == nil && len(ranges) == 0 {
		ranges = []table.Range{{}}
	}
	// A unit is what the slice orders and counts: a column or a super column.
	var units [][]table.Cell
	for _, c := range m.liveCells(key, now) {
		if !slices.ContainsFunc(ranges, func(r table.Range) bool { return m.selects(s.Super, r, c) }) {
			continue
		}
		last := len(units) - 1
		if m.def.Super && len(s.Super) == 0 && last >= 0 && m.def.Comparator.Compare(units[last][0].Super, c.Super) == 0 {
			units[last] = append(units[last], c)
		} else {
			units = append(units, []table.Cell{c})
		}
	}
	if s.Reversed {
		slices.Reverse(units)
	}
	if s.Limit > 0 {
		units = units[:min(s.Limit, len(units))]
	}
	cells := slices.Concat(units...)
	for i := 1; i < len(cells); i++ {
		if m.def.Super && m.def.Comparator.Compare(cells[i-1].Super, cells[i].Super) == 0 {
			cells[i].Super = cells[i-1].Super
		}
	}
	return cells
}

// keys returns the keys that a scan visits.
func (m *model) keys(p ring.Partitioner, span ring.Range, from []byte) [][]byte {
	inRingOrder := func(a, b []byte) int { return cmp.Or(cmp.Compare(p.Token(a), p.Token(b)), bytes.Compare(a, b)) }
	var keys [][]byte
	for _, w := range m.writes {
		key, empty := w.mutation.Key, len(w.mutation.Puts)+len(w.mutation.Deletes) == 0
		if !empty && span.Contains(p.Token(key)) && inRingOrder(from, key) <= 0 {
			keys = append(keys, key)
		}
	}
	slices.SortFunc(keys, inRingOrder)
	return slices.CompactFunc(keys, bytes.Equal)
}

func (m *model) count(key []byte, s table.Slice, now table.Stamp) int {
	cells := m.read(key, s, now)
	if m.def.Super && len(s.Super) == 0 {
		cells = slices.CompactFunc(cells, func(a, b table.Cell) bool { return bytes.Equal(a.Super, b.Super) })
	}
	return len(cells)
}

func (m *model) matches(key []byte, where []table.Filter, now table.Stamp) bool {
	return !slices.ContainsFunc(where, func(f table.Filter) bool {
		cells := m.read(key, table.Slice{Names: [][]byte{f.Name}}, now)
		return len(cells) == 0 || !f.Accepts(m.def.ValueTypeOf(f.Name), cells[0].Value)
	})
}
