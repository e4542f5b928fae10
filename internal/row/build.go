package row

import (
	"bytes"
	"slices"

	"github.com/acazoo/acazoo/table"
)

// Builder turns mutations into deltas. The zero Builder is ready.
type Builder struct {
	keys    keyMaker
	row     Row
	ranges  []Range
	encoded []byte
}

// Delta encodes those parts of m that bring their own timestamps, if timed is
// set, or else those that take the commit stamp. The two cannot be reconciled
// before the stamp is known, so each gets a delta of its own.
//
// The result is empty if there are no such parts, and valid until the next call.
func (b *Builder) Delta(def *table.Def, m *table.Mutation, timed bool) []byte {
	b.keys.reset(def)
	b.row.Reset()
	b.ranges = b.ranges[:0]
	for i := range m.Puts {
		if timestamp, given := m.Puts[i].Timestamp.Value(); given == timed {
			b.put(&m.Puts[i], Clock{Timestamp: timestamp})
		}
	}
	for i := range m.Deletes {
		if timestamp, given := m.Deletes[i].Timestamp.Value(); given == timed {
			b.delete(&m.Deletes[i], Clock{Timestamp: timestamp})
		}
	}
	b.row.Ranges = overlayAll(b.ranges)
	slices.SortStableFunc(b.row.Cells, func(a, b Cell) int { return bytes.Compare(a.Key, b.Key) })
	// Versions with one stamp cannot expire between each other, so they resolve
	// alike whatever came before.
	b.row.resolveTies()
	b.row.dropHidden()

	e := encoder{buf: b.encoded[:0], spellTimestamps: timed}
	e.row(&b.row)
	b.encoded = e.buf
	return b.encoded
}

// Cells returns the cells of the latest delta, of which no two share a column.
func (b *Builder) Cells() []Cell { return b.row.Cells }

func (b *Builder) put(p *table.Put, clock Clock) {
	ttl := p.TTL
	if ttl == 0 {
		ttl = b.keys.def.DefaultTTL
	}
	c := Cell{Super: p.Super, Name: p.Name, Value: p.Value, Clock: clock, TTL: max(ttl, 0)}
	c.Key, c.Split = b.keys.column(p.Super, p.Name)
	b.row.Cells = append(b.row.Cells, c)
}

func (b *Builder) delete(d *table.Delete, clock Clock) {
	low, high := d.Range.Low, d.Range.High
	if len(d.Name) > 0 {
		low, high = d.Name, d.Name
	}
	switch {
	case len(d.Super) == 0 && len(low) == 0 && len(high) == 0:
		b.row.deleteAt(clock)
	case len(d.Name) > 0 && !b.keys.namesSupers(d.Super):
		key, _ := b.keys.column(d.Super, d.Name)
		b.row.Cells = append(b.row.Cells, Cell{Key: key, Clock: clock, Deleted: true})
	default:
		if span := b.keys.span(d.Super, low, high); !span.Empty() {
			b.ranges = append(b.ranges, Range{Span: span, Clock: clock})
		}
	}
}

// overlayAll is Overlay for ranges in any order.
func overlayAll(ranges []Range) []Range {
	if len(ranges) < 2 {
		return ranges
	}
	half := len(ranges) / 2
	return Overlay(nil, overlayAll(ranges[:half]), overlayAll(ranges[half:]))
}
