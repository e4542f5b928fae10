package row

import (
	"bytes"
	"slices"

	"github.com/acazoo/acazoo/table"
)

// Annex reads the spilled part of a wide row. What a method returns is valid
// until the same kind of thing is asked for again.
type Annex interface {
	// Seek returns the first cell in the span, or the last if reversed, or nil.
	Seek(span Span, reversed bool) (*Cell, error)
	// Next returns the following cell in that span and direction, or nil.
	Next() (*Cell, error)
	// Covering returns the range tombstone that contains key, or nil.
	Covering(key []byte) (*Range, error)
}

// Slicer takes one slice from any number of rows. Prepare readies it, and lets
// it reuse its memory.
type Slicer struct {
	keys     keyMaker
	spans    []Span // disjoint, in the slice's direction
	reversed bool
	now      table.Stamp
	result   collector

	// super is the prefix that the spans leave out, or nil. It can be so much
	// longer than a name that only the span being walked gets a copy, in bounds.
	super, bounds []byte

	head  *Row
	annex Annex // nil unless the row is wide
}

// Prepare sets the slice to take, the moment at which TTLs are judged, and the
// most bytes of a result, zero for any number.
func (s *Slicer) Prepare(def *table.Def, slice *table.Slice, now table.Stamp, maxBytes int) {
	s.keys.reset(def)
	s.spans, s.super = s.spans[:0], nil
	if len(slice.Super) > 0 {
		s.super = s.keys.super(slice.Super)
	}
	switch {
	case slice.Names != nil:
		for _, name := range slice.Names {
			s.spans = append(s.spans, s.keys.relativeSpan(slice.Super, name, name))
		}
	case len(slice.Ranges) > 0:
		for _, r := range slice.Ranges {
			s.spans = append(s.spans, s.keys.relativeSpan(slice.Super, r.Low, r.High))
		}
	default:
		s.spans = append(s.spans, s.keys.relativeSpan(slice.Super, nil, nil))
	}
	s.spans = disjoin(s.spans)
	if slice.Reversed {
		slices.Reverse(s.spans)
	}
	s.reversed, s.now = slice.Reversed, now
	s.result.terms = terms{
		limit:       slice.Limit,
		maxBytes:    maxBytes,
		wholeSupers: s.keys.namesSupers(slice.Super),
		reversed:    slice.Reversed,
	}
}

// Slice returns the live cells that the slice selects, in memory of their own.
// It uses annex only if head is wide.
func (s *Slicer) Slice(head *Row, annex Annex) ([]table.Cell, error) {
	s.head, s.annex = head, nil
	if head.Wide() {
		s.annex = annex
	}
	defer s.result.reset()
	for _, span := range s.spans {
		if s.result.full {
			break
		}
		if s.super != nil {
			span, s.bounds = span.under(s.super, s.bounds[:0])
		}
		if err := s.walk(span); err != nil {
			return nil, err
		}
	}
	return s.result.finish(), nil
}

// walk collects the live cells in a span, from head and annex in step.
func (s *Slicer) walk(span Span) (err error) {
	cells := span.within(s.head.Cells)
	var spilled *Cell
	if s.annex != nil {
		spilled, err = s.annex.Seek(span, s.reversed)
	}
	for err == nil && (len(cells) > 0 || spilled != nil) {
		var older *Cell
		var newer []Cell
		older, newer, cells = s.nextColumn(spilled, cells)
		var hider *Range
		if hider, err = s.offer(Resolve(older, newer)); err != nil || s.result.full {
			break
		}
		switch {
		case older == nil:
		case hider != nil && hider.Timestamp >= s.head.Spill.MaxTimestamp:
			spilled, err = s.seekPast(hider.Span, span)
		default:
			spilled, err = s.annex.Next()
		}
	}
	return err
}

// nextColumn returns the versions of the column that comes next: the annex's,
// if that is spilled, and those among the head's cells.
func (s *Slicer) nextColumn(spilled *Cell, cells []Cell) (older *Cell, newer, rest []Cell) {
	if len(cells) == 0 {
		return spilled, nil, nil
	}
	if s.reversed {
		newer, rest = lastColumn(cells)
	} else {
		newer, rest = FirstColumn(cells)
	}
	if spilled == nil {
		return nil, newer, rest
	}
	switch order := bytes.Compare(spilled.Key, newer[0].Key); {
	case order == 0:
		return spilled, newer, rest
	case order < 0 != s.reversed:
		return spilled, nil, cells
	default:
		return nil, newer, rest
	}
}

// offer collects c if it is live. It returns the range tombstone, if any, that
// was found to hide it.
func (s *Slicer) offer(c *Cell) (*Range, error) {
	if !c.liveAt(s.now) || s.head.deletes(c.Timestamp) {
		return nil, nil
	}
	if hider := hiding(s.head.Ranges, c); hider != nil {
		return hider, nil
	}
	if s.annex != nil && s.head.Spill.HasRanges {
		cover, err := s.annex.Covering(c.Key)
		if err != nil || cover != nil && c.Timestamp <= cover.Timestamp {
			return cover, err
		}
	}
	return nil, s.result.add(c)
}

// seekPast returns the annex's next cell in span that lies beyond dead.
func (s *Slicer) seekPast(dead, span Span) (*Cell, error) {
	edge := dead.End
	if s.reversed {
		edge = dead.Start
		span.End = edge
	} else {
		span.Start = edge
	}
	if len(edge) == 0 || span.empty() {
		return nil, nil
	}
	return s.annex.Seek(span, s.reversed)
}
