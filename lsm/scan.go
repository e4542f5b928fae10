package lsm

import (
	"bytes"

	"github.com/acazoo/acazoo/lsm/internal/keys"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Scan visits the rows whose tokens lie in span, in ring order and from one
// consistent view, until visit returns false. Unless from is empty, it skips
// the rows before that key. The rows belong to the caller.
//
// A row of which q selects nothing, a deleted one too, is visited with no cells.
func (s *Store) Scan(q Query, span ring.Range, from []byte, visit func(table.Row) bool) (err error) {
	lower, upper := keys.Rows(s.partitioner, q.Def.ID, span)
	if len(from) > 0 {
		if first := keys.AppendHead(nil, s.partitioner, q.Def.ID, from); bytes.Compare(first, lower) > 0 {
			lower = first
		}
	}
	if bytes.Compare(lower, upper) >= 0 {
		return nil
	}
	r, err := s.newReader(&q, lower, upper)
	if err != nil {
		return err
	}
	defer closeInto(&err, r)

	for valid := r.view.First(); valid; {
		current, hasAnnex, err := r.currentRow(s.partitioner)
		if err != nil || !visit(current) {
			return err
		}
		if hasAnnex {
			r.key = keys.AppendRowEnd(r.key[:0], r.view.Key())
			valid = r.view.SeekGE(r.key)
		} else {
			valid = r.view.Next()
		}
	}
	return r.view.Error()
}

// currentRow slices the row whose head the view is on.
func (r *reader) currentRow(p ring.Partitioner) (current table.Row, hasAnnex bool, err error) {
	if current.Key, err = keys.AppendRowKey(nil, p, r.view.Key()); err != nil {
		return current, false, err
	}
	stored, err := r.view.ValueAndErr()
	if err != nil {
		return current, false, err
	}
	head, err := r.merge(stored, nil)
	if err != nil {
		return current, false, err
	}
	current.Cells, err = r.slice(r.view.Key(), head)
	return current, head.Spill.Exists, err
}
