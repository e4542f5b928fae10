package lsm

import (
	"bytes"

	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
)

// spill moves the cells and range tombstones of f.head into the row's annex.
func (f *folds) spill() error {
	if err := f.spillCells(); err != nil {
		return err
	}
	if err := f.spillRanges(); err != nil {
		return err
	}
	f.head.MarkSpilled()
	return nil
}

func (f *folds) spillCells() (err error) {
	for rest := f.head.Cells; len(rest) > 0; {
		var versions []row.Cell
		versions, rest = row.FirstColumn(rest)
		// A version above all in the annex wins without a look at it, which is
		// the rule when timestamps follow the clock.
		var stored *row.Cell
		if f.head.Spill.Exists && versions[0].Timestamp <= f.head.Spill.MaxTimestamp {
			if stored, err = f.annex.cellAt(versions[0].Key); err != nil {
				return err
			}
		}
		if winner := row.Resolve(stored, versions); winner != stored {
			f.key, f.value = keys.AppendCell(f.key[:0], f.annex.prefix, winner.Key), winner.AppendSpilled(f.value[:0])
			if err := f.changes.Set(f.key, f.value, nil); err != nil {
				return err
			}
		}
	}
	return nil
}

// spillRanges overlays the head's range tombstones on the spilled ones that
// they touch, so that these stay disjoint.
func (f *folds) spillRanges() (err error) {
	var stored []row.Range
	if f.head.Spill.HasRanges {
		if stored, err = f.annex.overlapping(f.head.Ranges...); err != nil {
			return err
		}
	}
	return replaceRanges(&f.changes, f.annex.prefix, stored, row.Overlay(nil, stored, f.head.Ranges))
}

// replaceRanges writes the difference between some of an annex's range
// tombstones and those that are wanted in their place.
func replaceRanges(changes *pebble.Batch, prefix []byte, stored, wanted []row.Range) error {
	var key, value []byte
	replaced := make(map[string]row.Range, len(stored))
	for _, r := range stored {
		replaced[string(r.End)] = r
	}
	for _, r := range wanted {
		old, found := replaced[string(r.End)]
		delete(replaced, string(r.End))
		if found && old.Clock == r.Clock && bytes.Equal(old.Start, r.Start) {
			continue
		}
		key, value = keys.AppendRange(key[:0], prefix, r.End), r.AppendSpilled(value[:0])
		if err := changes.Set(key, value, nil); err != nil {
			return err
		}
	}
	for _, r := range replaced {
		key = keys.AppendRange(key[:0], prefix, r.End)
		if err := changes.Delete(key, nil); err != nil {
			return err
		}
	}
	return nil
}
