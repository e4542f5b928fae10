package lsm

import (
	"errors"

	"github.com/cockroachdb/pebble/v2/sstable"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/scratch"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// parcelBytes ends a parcel. Its rows may take four times that before they are compressed.
const parcelBytes = 4 << 20

// Export sends the rows of a span of some tables as parcels for [Batch.Unpack], with
// index entries for the values that are live at now. The parcels are the caller's.
func (p *Pinned) Export(defs []*table.Def, span ring.Range, now table.Stamp, send func(parcel []byte) error) error {
	for _, def := range defs {
		all, err := p.loader.boundsOf(p.partitioner, def.ID, span)
		for i := 0; i < len(all) && err == nil; i++ {
			err = p.exportKeys(all[i], send)
		}
		if err == nil {
			err = p.exportEntries(def, span, now, send)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// exportKeys keeps each file within the bounds, so that it overlaps none of the
// receiver's own rows, and Pebble can put it at the bottom as it is.
func (p *Pinned) exportKeys(bounds keys.Bounds, send func([]byte) error) error {
	view := p.loader.view
	view.SetBounds(bounds.Lower, bounds.Upper)
	var file tableBuffer
	defer func() { scratch.Reset(file.content, 0) }()
	for valid := view.First(); valid; {
		file.content = scratch.Grow(file.content[:0], parcelBytes)
		writer := sstable.NewWriter(&file, p.writerOptions)
		var err error
		for raw := 0; valid && err == nil; valid = view.Next() {
			var value []byte
			if value, err = view.ValueAndErr(); raw > 0 && (writer.Raw().EstimatedSize() >= parcelBytes || raw+len(value) > 4*parcelBytes) {
				break
			}
			if raw += len(view.Key()) + len(value); err == nil {
				err = writer.Set(view.Key(), value)
			}
		}
		if err = errors.Join(err, view.Error(), writer.Close()); err == nil {
			err = send(update.AppendField([]byte{itemTable}, file.content))
		}
		if err != nil {
			return err
		}
	}
	return view.Error()
}

// tableBuffer is a table file in memory.
type tableBuffer struct{ content []byte }

func (b *tableBuffer) Write(p []byte) error {
	b.content = append(b.content, p...)
	return nil
}

func (*tableBuffer) Finish() error { return nil }
func (*tableBuffer) Abort()        {}

// exportEntries makes them anew, as an index is not in the order of the ring.
func (p *Pinned) exportEntries(def *table.Def, span ring.Range, now table.Stamp, send func([]byte) error) error {
	l, columns := &p.loader, indexedColumns(def)
	if len(columns) == 0 {
		return nil
	}
	var updates []byte
	sendUpdates := func() error {
		parcel := appendUpdatesItem(nil, now, updates)
		updates = updates[:0]
		return send(parcel)
	}
	l.view.SetBounds(keys.Rows(p.partitioner, def.ID, span, nil))
	err := l.eachRow(func() (more bool, err error) {
		for i := 0; i < len(columns) && err == nil; i++ {
			cell, failure := l.row.Live(columns[i].sortKey, now)
			if cell != nil {
				updates = update.Append(updates, update.Index, l.head, columns[i].term(cell.Value))
			}
			if err = failure; err == nil && len(updates) >= parcelBytes/8 {
				err = sendUpdates()
			}
		}
		return true, err
	})
	if err == nil && len(updates) > 0 {
		err = sendUpdates()
	}
	return err
}
