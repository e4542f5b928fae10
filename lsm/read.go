package lsm

import (
	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/table"
)

// ErrTooLarge is the error for a row whose slice exceeds Query.MaxBytes.
var ErrTooLarge = row.ErrTooLarge

// Query says what to read of each row.
type Query struct {
	Def *table.Def
	// Slice must have passed Def.CheckSlice.
	Slice table.Slice
	// Now is the moment at which TTLs are judged.
	Now table.Stamp
	// MaxBytes limits the result for one row, counting names, values and a fixed
	// overhead per cell. Zero means no limit.
	MaxBytes int
}

// Pending is updates that have their commit stamp, but may not be applied yet.
type Pending struct {
	Updates []byte
	Stamp   table.Stamp
}

// Read returns the live cells that q selects from a row. They belong to the caller.
func (s *Store) Read(q Query, key []byte) ([]table.Cell, error) { return s.ReadAhead(q, key, nil) }

// ReadAhead is Read as if the pending updates had been applied. They must be in
// stamp order and may concern any rows. It does not matter if the earlier ones
// have in fact been applied, or are while it runs, as long as no sweep is among
// them or is applied after them.
func (s *Store) ReadAhead(q Query, key []byte, pending []Pending) (_ []table.Cell, err error) {
	r, err := s.newReader(&q)
	if err != nil {
		return nil, err
	}
	defer closeInto(&err, r)
	r.head = keys.AppendHead(r.head[:0], s.partitioner, q.Def.ID, key)
	if err := r.findCached(pending); err != nil {
		return nil, err
	}
	return r.slicer.Slice(r.row)
}

// HighestTimestamp returns one that no cell exceeds which ReadAhead could find in the row.
func (s *Store) HighestTimestamp(def *table.Def, key []byte, pending []Pending) (_ int64, err error) {
	r, err := s.newReader(&Query{Def: def})
	if err != nil {
		return 0, err
	}
	defer closeInto(&err, r)
	r.head = keys.AppendHead(r.head[:0], s.partitioner, def.ID, key)
	if err := r.findCached(pending); err != nil {
		return 0, err
	}
	return r.row.Head.HighestTimestamp(), nil
}

// Count returns how many columns Read would return, or how many super columns if
// the slice selects whole ones. It keeps none of them, so q.MaxBytes has no effect.
func (s *Store) Count(q Query, key []byte) (_ int, err error) {
	r, err := s.newReader(&q)
	if err != nil {
		return 0, err
	}
	defer closeInto(&err, r)
	r.head = keys.AppendHead(r.head[:0], s.partitioner, q.Def.ID, key)
	if err := r.findCached(nil); err != nil {
		return 0, err
	}
	return r.slicer.Count(r.row)
}
