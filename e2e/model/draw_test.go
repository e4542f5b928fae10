package model

import (
	"math"
	"slices"

	"pgregory.net/rapid"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

// rowKeys spread over all groups under either partitioner.
var rowKeys = texts("k", "A", "Q", "k\x00", "M", "\x00", "7", "\xff\xfe", "Qq", "z")

func pick[T any](t *rapid.T, label string, choices ...T) T {
	return rapid.SampledFrom(choices).Draw(t, label)
}

// rarely is true about one time in ten, and shrinks to false. Rapid favours the
// ends of a range, so the middle decides.
func rarely(t *rapid.T, label string) bool { return rapid.IntRange(0, 7).Draw(t, label) == 5 }

func either(t *rapid.T, label string) bool { return rapid.Bool().Draw(t, label) }

func several[T any](t *rapid.T, least, most int, draw func(*rapid.T) T) []T {
	return rapid.SliceOfN(rapid.Custom(draw), least, most).Draw(t, "list")
}

func drawKey(t *rapid.T) []byte { return pick(t, "key", rowKeys...) }

func drawLimit(t *rapid.T) int32 { return pick[int32](t, "limit", 100, 2, 1, 3, 5, math.MaxInt32) }

func (d *dataType) draw(t *rapid.T) []byte { return pick(t, d.class, d.samples...) }

// drawBounds returns the ends of a slice in the order that it travels.
func (d *dataType) drawBounds(t *rapid.T, backwards bool) (start, finish []byte) {
	bound := func() []byte {
		if either(t, "closed") {
			return pick(t, "bound", slices.Concat(d.samples, d.bounds)...)
		}
		return []byte{}
	}
	low, high := bound(), bound()
	return swapIf(d.ascends(low, high) == backwards, low, high)
}

// drawSuper returns the super column that a write must name, if any.
func (s schema) drawSuper(t *rapid.T) []byte {
	if s.isSuper() {
		return s.names.draw(t)
	}
	return nil
}

func (s schema) drawParent(t *rapid.T) *cassandra.ColumnParent {
	parent := &cassandra.ColumnParent{ColumnFamily: s.name}
	if either(t, "in a super column") {
		parent.SuperColumn = s.drawSuper(t)
	}
	return parent
}

// drawPath returns the path of a column, a super column or a row.
func (s schema) drawPath(t *rapid.T) *cassandra.ColumnPath {
	path := &cassandra.ColumnPath{ColumnFamily: s.name}
	if rarely(t, "whole row") {
		return path
	}
	if path.SuperColumn = s.drawSuper(t); !s.isSuper() || either(t, "one column") {
		path.Column = s.namesUnder(path.SuperColumn).draw(t)
	}
	return path
}

func (s schema) drawPredicate(t *rapid.T, super []byte) *cassandra.SlicePredicate {
	names := s.namesUnder(super)
	if pick(t, "by name", false, false, true) {
		return &cassandra.SlicePredicate{ColumnNames: append([][]byte{}, several(t, 0, 4, names.draw)...)}
	}
	r := &cassandra.SliceRange{Reversed: either(t, "reversed"), Count: drawLimit(t)}
	if r.Start, r.Finish = names.drawBounds(t, r.Reversed); rarely(t, "count of zero") {
		r.Count = 0
	}
	return &cassandra.SlicePredicate{SliceRange: r}
}

// drawDoubtfulPredicate now and then has its bounds the wrong way round.
func (s schema) drawDoubtfulPredicate(t *rapid.T, super []byte) *cassandra.SlicePredicate {
	p := s.drawPredicate(t, super)
	if r := p.SliceRange; r != nil {
		r.Start, r.Finish = swapIf(rarely(t, "swap bounds"), r.Start, r.Finish)
	}
	return p
}

func (s schema) drawFilter(t *rapid.T, least int) []*cassandra.IndexExpression {
	return several(t, least, least+1, func(t *rapid.T) *cassandra.IndexExpression {
		name := pick(t, "column", s.names.samples[:3]...)
		op := rapid.Int64Range(int64(cassandra.IndexOperator_EQ), int64(cassandra.IndexOperator_LT)).Draw(t, "operator")
		return &cassandra.IndexExpression{ColumnName: name, Op: cassandra.IndexOperator(op), Value: s.valuesOf(name).draw(t)}
	})
}

// drawKeyBound may be open, or a key that no row has.
func drawKeyBound(t *rapid.T) []byte {
	if either(t, "closed") {
		return pick(t, "key", slices.Concat(rowKeys, texts("B", "m"))...)
	}
	return []byte{}
}

func (c *cluster) drawToken(t *rapid.T) *string {
	if rarely(t, "border of a group") {
		return new(pick(t, "token", c.borders...))
	}
	return new(c.ring.token(drawKeyBound(t)))
}

func (c *cluster) drawKeyRange(t *rapid.T) *cassandra.KeyRange {
	span := &cassandra.KeyRange{Count: drawLimit(t)}
	switch pick(t, "bounds", "keys", "tokens", "key to token", "full circle") {
	case "keys":
		span.StartKey, span.EndKey = drawKeyBound(t), drawKeyBound(t)
	case "tokens":
		span.StartToken, span.EndToken = c.drawToken(t), c.drawToken(t)
	case "key to token":
		span.StartKey, span.EndToken = drawKeyBound(t), c.drawToken(t)
	case "full circle":
		span.StartToken = c.drawToken(t)
		span.EndToken = span.StartToken
	}
	return span
}
