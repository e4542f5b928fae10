package lsm

import (
	"bytes"
	"sync"

	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/lsm/internal/keys"
	"github.com/acazoo/acazoo/lsm/internal/row"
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
// have in fact been applied, or are while it runs.
func (s *Store) ReadAhead(q Query, key []byte, pending []Pending) (_ []table.Cell, err error) {
	r, err := s.newReader(&q, nil, nil)
	if err != nil {
		return nil, err
	}
	defer closeInto(&err, r)

	r.key = keys.AppendHead(r.key[:0], s.partitioner, q.Def.ID, key)
	stored, err := lookUp(r.view, r.key)
	if err != nil {
		return nil, err
	}
	head, err := r.merge(stored, pending)
	if err != nil {
		return nil, err
	}
	return r.slice(r.key, head)
}

// reader slices rows from one consistent view.
type reader struct {
	generation *generation
	view       *pebble.Iterator
	annex      annex
	slicer     row.Slicer
	rows       row.Merger
	key        []byte
}

var readers = sync.Pool{New: func() any { return new(reader) }}

func (s *Store) newReader(q *Query, lower, upper []byte) (*reader, error) {
	g, err := s.acquire()
	if err != nil {
		return nil, err
	}
	view, err := newIterator(g.db, lower, upper)
	if err != nil {
		g.release()
		return nil, err
	}
	r := readers.Get().(*reader)
	r.generation, r.view = g, view
	r.slicer.Prepare(q.Def, &q.Slice, q.Now, q.MaxBytes)
	return r, nil
}

func (r *reader) Close() error {
	err := r.annex.Close()
	closeInto(&err, r.view)
	r.generation.release()
	r.generation, r.view = nil, nil
	readers.Put(r)
	return err
}

// merge returns the stored head, which may be nil, with the pending updates to
// the row at r.key on top.
func (r *reader) merge(stored []byte, pending []Pending) (*row.Row, error) {
	r.rows.Reset()
	if stored != nil {
		if err := r.rows.Add(stored); err != nil {
			return nil, err
		}
	}
	for _, p := range pending {
		err := eachUpdate(p.Updates, func(head, delta []byte) error {
			if !bytes.Equal(head, r.key) {
				return nil
			}
			return r.rows.AddDelta(delta, p.Stamp)
		})
		if err != nil {
			return nil, err
		}
	}
	// The slicer resolves the ties of just the columns that it visits.
	return r.rows.Merge(false), nil
}

func (r *reader) slice(key []byte, head *row.Row) ([]table.Cell, error) {
	r.annex.open(r.view, key)
	return r.slicer.Slice(head, &r.annex)
}
