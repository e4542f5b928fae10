package lsm

import (
	"errors"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/table"
)

const (
	// keyCostBytes is what a step pays for a key beyond its bytes.
	keyCostBytes = 32
	// annexCostBytes is what it pays for the seeks into an annex.
	annexCostBytes = 1 << 10
)

var errMalformedCursor = errors.New("malformed cursor")

// cursor is where a pass goes on: at the key of a head or an index entry, and in
// a row at a sort key. It means the same on every replica, whatever has become of
// that key.
type cursor struct{ key, sortKey []byte }

// step is a bounded part of a pass over a table, which reads rows and makes
// updates. It always gets somewhere, however small its budget.
type step struct {
	updates []byte
	from    cursor
	// next is the encoded cursor once the step has stopped short of the end.
	next                    []byte
	budgetBytes, spentBytes int
}

func newStep(dst, from []byte, budgetBytes int) (*step, error) {
	s := &step{updates: dst, budgetBytes: max(budgetBytes, 1)}
	if s.from.key, s.from.sortKey = update.CutField(from); len(from) > 0 && len(s.from.key) == 0 {
		return nil, errMalformedCursor
	}
	return s, nil
}

// resume returns a lower bound, raised past what earlier steps have covered.
func (s *step) resume(lower []byte) []byte { return keys.Later(lower, s.from.key) }

func (s *step) leftBytes() int { return s.budgetBytes - s.spentBytes }

// enter pays for a key, or if the budget is spent stops before it.
func (s *step) enter(key []byte, valueBytes int) bool {
	if s.leftBytes() <= 0 {
		s.stopAt(cursor{key: key})
		return false
	}
	s.spentBytes += keyCostBytes + len(key) + valueBytes
	return true
}

func (s *step) stopAt(c cursor) { s.next = append(update.AppendField(nil, c.key), c.sortKey...) }

// live returns the current row's cell in an indexed column, or nil, and pays for it.
func (s *step) live(r *reader, column *indexedColumn, now table.Stamp) (*row.Cell, error) {
	cell, err := r.row.Live(column.sortKey, now)
	if r.row.Head.Wide() {
		s.spentBytes += annexCostBytes
		if cell != nil {
			s.spentBytes += len(cell.Value)
		}
	}
	return cell, err
}

// emit pays for the body too, so that the budget also bounds the updates.
func (s *step) emit(kind byte, head, body []byte) {
	s.updates = update.Append(s.updates, kind, head, body)
	s.spentBytes += len(body)
}

func (s *step) finish(err error) (updates, next []byte, _ error) {
	if err != nil {
		return nil, nil, err
	}
	return s.updates, s.next, nil
}
