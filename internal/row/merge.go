package row

import (
	"bytes"
	"slices"

	"github.com/acazoo/acazoo/table"
)

// Merger merges encoded rows. The zero Merger is ready, and Reset lets it reuse
// its memory.
type Merger struct {
	rows    []Row // in commit order
	scratch Row
}

// Reset forgets the rows added so far.
func (m *Merger) Reset() { m.rows = m.rows[:0] }

// Add adds an encoded row that was committed after those added before. The
// merger keeps pointers into it.
func (m *Merger) Add(encoded []byte) error { return m.next().Decode(encoded) }

// AddDelta is Add for a delta and its commit stamp.
func (m *Merger) AddDelta(delta []byte, stamp table.Stamp) error {
	return m.next().DecodeDelta(delta, stamp)
}

func (m *Merger) next() *Row {
	m.rows = slices.Grow(m.rows, 1)[:len(m.rows)+1]
	r := &m.rows[len(m.rows)-1]
	r.Reset()
	return r
}

// Merge returns the union of the rows, less what its tombstones hide. The
// result is valid until the merger is used again.
//
// fromBase says that no write to the head came before these. Only then, and
// only if no annex holds earlier versions, can ties be resolved; keeping them
// otherwise is what makes merging associative.
func (m *Merger) Merge(fromBase bool) *Row {
	if len(m.rows) == 0 {
		return m.next()
	}
	// Pairing neighbours copies a cell log n times rather than n times.
	for step := 1; step < len(m.rows); step *= 2 {
		for i := 0; i+step < len(m.rows); i += 2 * step {
			m.scratch.setUnion(&m.rows[i], &m.rows[i+step])
			m.rows[i], m.scratch = m.scratch, m.rows[i]
		}
	}
	m.rows = m.rows[:1]
	merged := &m.rows[0]
	merged.dropHidden()
	if fromBase && !merged.Wide() {
		merged.resolveTies()
	}
	return merged
}

func (r *Row) setUnion(older, newer *Row) {
	r.Reset()
	// Only a fold marks a spill, and what a fold writes is a base.
	r.Spill = older.Spill
	r.Deleted, r.Deletion = older.Deleted, older.Deletion
	if newer.Deleted {
		r.deleteAt(newer.Deletion)
	}
	r.Ranges = Overlay(r.Ranges, older.Ranges, newer.Ranges)
	r.Cells = appendUnion(r.Cells, older.Cells, newer.Cells)
}

// appendUnion keeps, for each column, the versions with the highest timestamp.
func appendUnion(dst, older, newer []Cell) []Cell {
	for len(older) > 0 && len(newer) > 0 {
		switch order := bytes.Compare(older[0].Key, newer[0].Key); {
		case order < 0:
			dst, older = append(dst, older[0]), older[1:]
		case order > 0:
			dst, newer = append(dst, newer[0]), newer[1:]
		case older[0].Timestamp < newer[0].Timestamp:
			older = older[1:]
		case older[0].Timestamp > newer[0].Timestamp:
			newer = newer[1:]
		default:
			dst, older = append(dst, older[0]), older[1:]
		}
	}
	return append(append(dst, older...), newer...)
}

func (r *Row) dropHidden() {
	if !r.Deleted && len(r.Ranges) == 0 {
		return
	}
	r.Ranges = slices.DeleteFunc(r.Ranges, func(t Range) bool { return r.deletes(t.Timestamp) })
	r.Cells = slices.DeleteFunc(r.Cells, func(c Cell) bool {
		return r.deletes(c.Timestamp) || hiding(r.Ranges, &c) != nil
	})
}
