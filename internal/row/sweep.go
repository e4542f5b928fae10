package row

import (
	"bytes"
	"slices"

	"github.com/acazoo/acazoo/table"
)

// Sweep reclaims what is dead in a span of a row.
//
// It judges only the version of a column, and the tombstone over a key, that
// stands. What those have beaten is on some replicas and not on others, so it
// goes with them. A tombstone is purged only within the span, together with all
// that it hides there, so no sweep relies on another having been applied.
type Sweep struct {
	Span
	// Now is the moment at which TTLs are judged.
	Now table.Stamp
	// Horizon is the latest commit of a tombstone, or expiry of a cell, whose
	// grace is over. It is not after Now.
	Horizon table.Stamp
}

// NewSweep returns the sweep of a whole row.
func NewSweep(now table.Stamp, graceSeconds int32) Sweep {
	return Sweep{Now: now, Horizon: now - table.Stamp(graceSeconds)*stampsPerSecond}
}

// Column is what a sweep makes of one column.
type Column struct {
	// Spilled is the version that is in the annex, or nil.
	Spilled *Cell
	// InHead and InAnnex are what is to remain there. At most one is not nil.
	InHead, InAnnex *Cell
	// Reclaimed tells whether the version that stood is gone or has lost its value.
	Reclaimed bool
}

// Columns visits the columns in the span in order, until visit returns false. It
// changes nothing. A column is valid only during its visit, except that the
// bytes of InHead last as long as the head's.
func (s *Sweep) Columns(row View, visit func(Column) bool) (err error) {
	cells := s.within(row.Head.Cells)
	var spilled *Cell
	if row.Head.Spill.Exists {
		spilled, err = row.Annex.Seek(s.Span, false)
	}
	for err == nil && (len(cells) > 0 || spilled != nil) {
		var older *Cell
		var newer []Cell
		older, newer, cells = nextColumn(spilled, cells, false)
		var column Column
		if column, err = s.column(row, older, newer); err != nil || !visit(column) {
			break
		}
		if older != nil {
			spilled, err = row.Annex.Next()
		}
	}
	return err
}

func (s *Sweep) column(row View, spilled *Cell, newer []Cell) (Column, error) {
	standing := Resolve(spilled, newer)
	hidden, _, err := row.hides(standing)
	var left *Cell
	if !hidden {
		left = s.remains(standing)
	}
	if standing == spilled {
		return Column{Spilled: spilled, InAnnex: left, Reclaimed: left != standing}, err
	}
	return Column{Spilled: spilled, InHead: left, Reclaimed: left != standing}, err
}

// remains returns c, or nil, or for an expired cell a tombstone dated at its expiry.
func (s *Sweep) remains(c *Cell) *Cell {
	if !c.Deleted && !c.LiveAt(s.Now) {
		c = &Cell{Key: c.Key, Clock: Clock{Timestamp: c.Timestamp, Stamp: c.Expiry()}, Deleted: true}
	}
	if c.Deleted && s.purges(c.Clock) {
		return nil
	}
	return c
}

func (s *Sweep) purges(tombstone Clock) bool { return tombstone.Stamp <= s.Horizon }

// PurgesTombstones reports whether [Sweep.Rewrite] would remove any of a row or
// range tombstone.
func (s *Sweep) PurgesTombstones(head *Row, spilled []Range) bool {
	return head.Deleted && s.purges(head.Deletion) || len(s.holes(head, spilled)) > 0
}

// Rewrite sweeps the row and range tombstones of head, and puts cells in place
// of its cells in the span. It takes the annex's range tombstones that overlap
// the span, and returns what remains of them.
func (s *Sweep) Rewrite(head *Row, cells []Cell, spilled []Range) []Range {
	holes := s.holes(head, spilled)
	head.Ranges = subtract(head.Ranges, holes)
	if head.Deleted && s.purges(head.Deletion) {
		// Outside the span it may still hide cells, so it stays on as ranges.
		rest := subtract([]Range{{Clock: head.Deletion}}, []Span{s.Span})
		head.Deleted, head.Ranges = false, Overlay(nil, head.Ranges, rest)
	}
	outside := slices.DeleteFunc(head.Cells, func(c Cell) bool { return s.Contains(c.Key) })
	at, _ := slices.BinarySearchFunc(outside, s.Start, func(c Cell, key []byte) int { return bytes.Compare(c.Key, key) })
	head.Cells = slices.Insert(outside, at, cells...)
	return subtract(spilled, holes)
}

// holes returns the parts of the span in which the range tombstone that stands
// is past its grace, or hidden by the row tombstone.
func (s *Sweep) holes(head *Row, spilled []Range) (holes []Span) {
	for _, r := range subtract(Overlay(nil, spilled, head.Ranges), s.complement()) {
		if s.purges(r.Clock) || head.deletes(r.Timestamp) {
			holes = append(holes, r.Span)
		}
	}
	return holes
}
