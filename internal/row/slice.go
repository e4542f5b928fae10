package row

import (
	"slices"

	"github.com/acazoo/acazoo/table"
)

// Slicer takes one slice from any number of rows. Prepare readies it, and lets
// it reuse its memory.
type Slicer struct {
	keys     keyMaker
	spans    []Span // Disjoint, in the slice's direction
	reversed bool
	now      table.Stamp
	result   collector

	// super is the prefix that the spans leave out, or nil. It can be so much
	// longer than a name that only the span being walked gets a copy, in bounds.
	super, bounds []byte

	row View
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
	s.spans = Disjoin(s.spans)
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
func (s *Slicer) Slice(row View) ([]table.Cell, error) {
	defer s.result.reset()
	if err := s.collect(row); err != nil {
		return nil, err
	}
	return s.result.finish(), nil
}

// Count returns how many live columns, or whole super columns, the slice selects.
func (s *Slicer) Count(row View) (int, error) {
	defer s.result.reset()
	s.result.countOnly = true
	if err := s.collect(row); err != nil {
		return 0, err
	}
	return s.result.count(), nil
}

func (s *Slicer) collect(row View) error {
	s.row = row
	for _, span := range s.spans {
		if s.result.full {
			break
		}
		if s.super != nil {
			span, s.bounds = span.under(s.super, s.bounds[:0])
		}
		if err := s.walk(span); err != nil {
			return err
		}
	}
	return nil
}

// walk collects the live cells in a span, from head and annex in step.
func (s *Slicer) walk(span Span) (err error) {
	cells := span.within(s.row.Head.Cells)
	var spilled *Cell
	if s.row.Head.Wide() {
		spilled, err = s.row.Annex.Seek(span, s.reversed)
	}
	for err == nil && (len(cells) > 0 || spilled != nil) {
		var older *Cell
		var newer []Cell
		older, newer, cells = nextColumn(spilled, cells, s.reversed)
		var hider *Range
		if hider, err = s.offer(Resolve(older, newer)); err != nil || s.result.full {
			break
		}
		switch {
		case older == nil:
		case hider != nil && hider.Timestamp >= s.row.Head.Spill.MaxTimestamp:
			spilled, err = s.seekPast(hider.Span, span)
		default:
			spilled, err = s.row.Annex.Next()
		}
	}
	return err
}

// offer collects c if it is live. It returns the range tombstone, if any, that
// was found to hide it.
func (s *Slicer) offer(c *Cell) (*Range, error) {
	if !c.LiveAt(s.now) {
		return nil, nil
	}
	if hidden, by, err := s.row.hides(c); hidden || err != nil {
		return by, err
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
	if len(edge) == 0 || span.Empty() {
		return nil, nil
	}
	return s.row.Annex.Seek(span, s.reversed)
}
