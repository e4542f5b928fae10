package lsm

import (
	"bytes"
	"errors"
	"sync"

	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/table"
)

var errPendingSweep = errors.New("cannot read ahead of a sweep")

// loader loads one row after another from a consistent view.
type loader struct {
	view *pebble.Iterator
	// head is the key of the current row, and stored its value.
	// The row is empty if there is none, and valid until the view moves.
	head   []byte
	stored []byte
	row    row.View

	annex  annex
	merger row.Merger
}

func (l *loader) Close() error {
	err := l.annex.Close()
	if l.view != nil {
		closeInto(&err, l.view)
	}
	l.view, l.stored = nil, nil
	return err
}

// find loads the row at l.head.
func (l *loader) find() error {
	stored, err := lookUp(l.view, l.head)
	if err != nil {
		return err
	}
	return l.load(stored, nil)
}

func (l *loader) load(stored []byte, pending []Pending) error {
	l.merger.Reset()
	if stored != nil {
		if err := l.merger.Add(stored); err != nil {
			return err
		}
	}
	for _, p := range pending {
		err := update.Each(p.Updates, func(kind byte, head, delta []byte) error {
			switch {
			case kind == update.Index || kind == update.Deletes || !bytes.Equal(head, l.head):
				return nil
			case kind == update.Merge:
				return l.merger.AddDelta(delta, p.Stamp)
			case kind == update.Replace:
				l.merger.Reset()
				return l.merger.Add(delta)
			default:
				return errPendingSweep
			}
		})
		if err != nil {
			return err
		}
	}
	l.annex.open(l.view, l.head)
	// Ties are left to be resolved in just the columns that are visited.
	l.row, l.stored = row.View{Head: l.merger.Merge(false), Annex: &l.annex}, stored
	return nil
}

// eachRow loads the rows within the view's bounds in turn, for as long as visit
// wants more.
func (l *loader) eachRow(visit func() (more bool, err error)) error {
	for valid := l.view.First(); valid; {
		l.head = append(l.head[:0], l.view.Key()...)
		stored, err := l.view.ValueAndErr()
		if err == nil {
			err = l.load(stored, nil)
		}
		if err != nil {
			return err
		}
		if more, err := visit(); !more || err != nil {
			return err
		}
		if l.row.Head.Spill.Exists {
			valid = l.view.SeekGE(keys.AppendRowEnd(nil, l.head))
		} else {
			valid = l.view.Next()
		}
	}
	return l.view.Error()
}

// eachEntry is eachRow for the rows that some entries of an index of a table
// point to. The view must have no bounds.
func (l *loader) eachEntry(id table.ID, lower, upper []byte, visit func(term []byte) (more bool, err error)) (err error) {
	entries, err := l.view.Clone(pebble.CloneOptions{})
	if err != nil {
		return err
	}
	defer closeInto(&err, entries)
	entries.SetBounds(lower, upper)
	for valid := entries.First(); valid; valid = entries.Next() {
		var term []byte
		if term, l.head, err = keys.SplitEntry(l.head[:0], id, entries.Key()); err != nil {
			return err
		}
		if err := l.find(); err != nil {
			return err
		}
		if more, err := visit(term); !more || err != nil {
			return err
		}
	}
	return entries.Error()
}

// reader is a loader on the live generation, with a query's slice.
type reader struct {
	loader
	generation *generation
	slicer     row.Slicer
}

var readers = sync.Pool{New: func() any { return new(reader) }}

// newReader returns a reader without a view.
func (s *Store) newReader(q *Query) (*reader, error) {
	g, err := s.acquire()
	if err != nil {
		return nil, err
	}
	r := readers.Get().(*reader)
	r.generation = g
	r.slicer.Prepare(q.Def, &q.Slice, q.Now, q.MaxBytes)
	return r, nil
}

func (s *Store) newViewReader(q *Query, lower, upper []byte) (*reader, error) {
	r, err := s.newReader(q)
	if err != nil {
		return nil, err
	}
	if r.view, err = newIterator(r.generation.db, lower, upper); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

func (r *reader) Close() error {
	err := r.loader.Close()
	r.generation.release()
	r.generation = nil
	readers.Put(r)
	return err
}

// eachRow visits the rows of a table that have their heads within bounds.
func (s *Store) eachRow(q *Query, lower, upper []byte, visit func(*reader) (more bool, err error)) (err error) {
	if bytes.Compare(lower, upper) >= 0 {
		return nil
	}
	r, err := s.newViewReader(q, lower, upper)
	if err != nil {
		return err
	}
	defer closeInto(&err, r)
	return r.eachRow(func() (bool, error) { return visit(r) })
}

// eachEntry visits the rows of a table that have index entries within bounds.
func (s *Store) eachEntry(q *Query, lower, upper []byte, visit func(r *reader, term []byte) (more bool, err error)) (err error) {
	if bytes.Compare(lower, upper) >= 0 {
		return nil
	}
	r, err := s.newViewReader(q, nil, nil)
	if err != nil {
		return err
	}
	defer closeInto(&err, r)
	return r.eachEntry(q.Def.ID, lower, upper, func(term []byte) (bool, error) { return visit(r, term) })
}
