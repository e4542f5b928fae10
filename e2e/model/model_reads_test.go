package model

import (
	"slices"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

// selector tells which names a predicate selects, leaving its count aside.
func (m *table) selector(super []byte, p *cassandra.SlicePredicate) func(name []byte) bool {
	names := m.namesUnder(super)
	return func(name []byte) bool {
		switch {
		case p != nil && p.ColumnNames != nil:
			return names.among(name, p.ColumnNames)
		case p != nil && p.SliceRange != nil:
			low, high := swapIf(p.SliceRange.Reversed, p.SliceRange.Start, p.SliceRange.Finish)
			return names.within(name, low, high)
		}
		return true
	}
}

func swapIf(swap bool, a, b []byte) ([]byte, []byte) {
	if swap {
		return b, a
	}
	return a, b
}

// take returns up to count elements, from the front or backwards from the end.
func take[T any](list []T, count int32, backwards bool) []T {
	if backwards {
		slices.Reverse(list)
	}
	return list[:min(len(list), int(count))]
}

func (m *table) checkPredicate(super []byte, p *cassandra.SlicePredicate) error {
	if r := p.SliceRange; r != nil && !m.namesUnder(super).ascends(swapIf(r.Reversed, r.Start, r.Finish)) {
		return errInvalid
	}
	return nil
}

func (m *table) slice(key, super []byte, p *cassandra.SlicePredicate) []item {
	items := m.items(key, super, m.selector(super, p))
	if r := p.SliceRange; r != nil {
		return take(items, r.Count, r.Reversed)
	}
	return items
}

func (m *table) get(key []byte, path *cassandra.ColumnPath) (item, error) {
	super, name := path.SuperColumn, path.Column
	if name == nil {
		super, name = nil, super
	}
	if name == nil {
		return nil, errInvalid
	}
	found := m.slice(key, super, &cassandra.SlicePredicate{ColumnNames: [][]byte{name}})
	if len(found) == 0 {
		return nil, errNotFound
	}
	return found[0], nil
}

func (m *table) multiSlice(request *cassandra.MultiSliceRequest) ([]item, error) {
	if m.isSuper() {
		return nil, errInvalid
	}
	bounds := func(s *cassandra.ColumnSlice) (low, high []byte) {
		return swapIf(request.GetReversed(), s.Start, s.Finish)
	}
	if slices.ContainsFunc(request.ColumnSlices, func(s *cassandra.ColumnSlice) bool { return !m.names.ascends(bounds(s)) }) {
		return nil, errInvalid
	}
	items := m.items(request.Key, nil, func(name []byte) bool {
		return slices.ContainsFunc(request.ColumnSlices, func(s *cassandra.ColumnSlice) bool {
			low, high := bounds(s)
			return m.names.within(name, low, high)
		})
	})
	count := int32(1000)
	if request.Count != nil {
		count = *request.Count
	}
	return take(items, count, request.GetReversed()), nil
}
