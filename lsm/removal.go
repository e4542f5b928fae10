package lsm

import (
	"bytes"

	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/table"
)

// removal is an update of a sweep, or a replacement. What it removes depends on the row as it is
// by then, but never on how that is stored.
type removal struct {
	head []byte
	// evaluate finds the row loaded.
	evaluate func(l *loader, changes *pebble.Batch) error
}

// parseRemoval keeps head and body. It holds the cutoffs to the commit stamp,
// so that what is taken for expired is so for every later write.
func parseRemoval(kind byte, head, body []byte, stamp table.Stamp) (removal, error) {
	if kind == update.Replace {
		return removal{head, func(l *loader, changes *pebble.Batch) error { return replaceRow(l, changes, body) }}, new(row.Row).DecodeImage(body)
	}
	now, body := update.CutStamp(body)
	now = min(now, stamp)
	switch kind {
	case update.Sweep:
		horizon, body := update.CutStamp(body)
		sweep := &row.Sweep{Now: now, Horizon: min(horizon, now)}
		if sweep.Start, sweep.End = update.CutField(body); sweep.Start != nil && !sweep.Empty() {
			return removal{head, func(l *loader, changes *pebble.Batch) error { return purge(l, changes, sweep) }}, nil
		}
	case update.Unindex:
		stale := &staleEntry{now: now}
		stale.term, body = keys.CutTerm(body)
		if stale.sortKey, stale.otherValue = update.CutField(body); len(stale.sortKey) > 0 {
			return removal{head, stale.remove}, nil
		}
	}
	return removal{}, update.ErrMalformed
}

// apply reads through an indexed batch, and adds to it.
func (r removal) apply(changes *pebble.Batch) (err error) {
	l := &loader{head: r.head}
	if l.view, err = newIterator(changes, nil, nil); err != nil {
		return err
	}
	defer closeInto(&err, l)
	if err := l.find(); err != nil {
		return err
	}
	return r.evaluate(l, changes)
}

func replaceRow(l *loader, changes *pebble.Batch, image []byte) error {
	if l.row.Head.Spill.Exists {
		lower, upper := l.annex.bounds()
		if err := changes.DeleteRange(lower, upper, nil); err != nil {
			return err
		}
	}
	if len(image) == row.StampSize {
		return changes.Delete(l.head, nil)
	}
	return changes.Set(l.head, image, nil)
}

func appendRowSweep(dst []byte, s *row.Sweep) []byte {
	return append(update.AppendField(row.AppendStamp(row.AppendStamp(dst, s.Now), s.Horizon), s.Start), s.End...)
}

// staleEntry is an index entry whose row did not bear it out.
type staleEntry struct {
	now     table.Stamp
	term    []byte
	sortKey []byte
	// otherValue is the digest of the value that the column had instead, if any.
	otherValue []byte
}

func (e *staleEntry) append(dst []byte) []byte {
	return append(update.AppendField(append(row.AppendStamp(dst, e.now), e.term...), e.sortKey), e.otherValue...)
}

// remove spares the entry if the column has a new value. Without the schema
// there is no telling whether that belongs under the term.
func (e *staleEntry) remove(l *loader, changes *pebble.Batch) error {
	cell, err := l.row.Live(e.sortKey, e.now)
	if err != nil || cell != nil && !bytes.Equal(keys.AppendDigest(nil, cell.Value), e.otherValue) {
		return err
	}
	return changes.Delete(keys.AppendEntry(nil, e.term, l.head), nil)
}
