package lsm

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// A parcel carries rows from one store to another. It is a run of items, each
// a kind and then a body after its length.
const (
	itemTable   = 0x01 // a table file
	itemUpdates = 0x02 // a commit stamp, and updates that merge, replace or index
)

// incomingName is a table file on its way into Pebble.
const incomingName = "incoming.sst"

var errMalformedParcel = errors.New("malformed parcel")

func appendUpdatesItem(parcel []byte, stamp table.Stamp, updates []byte) []byte {
	return update.AppendField(append(parcel, itemUpdates), append(row.AppendStamp(nil, stamp), updates...))
}

// AppendTail adds to a parcel what some updates do to the rows of a span. It leaves
// out sweeps, which the rows can do without.
func AppendTail(parcel []byte, p ring.Partitioner, span ring.Range, updates []byte, stamp table.Stamp) ([]byte, error) {
	var kept []byte
	err := update.Each(updates, func(kind byte, head, body []byte) error {
		token, err := keys.Token(p, head)
		if span.Contains(token) && (kind == update.Merge || kind == update.Replace || kind == update.Index) {
			kept = update.Append(kept, kind, head, body)
		}
		return err
	})
	if len(kept) > 0 {
		parcel = appendUpdatesItem(parcel, stamp, kept)
	}
	return parcel, err
}

func eachItem(parcel []byte, onTable func(file []byte) error, onUpdates func([]byte, table.Stamp) error) (err error) {
	for len(parcel) > 0 && err == nil {
		body, rest := update.CutField(parcel[1:])
		switch stamp, updates := update.CutStamp(body); {
		case len(updates) == 0:
			err = errMalformedParcel
		case parcel[0] == itemTable:
			err = onTable(body)
		case parcel[0] == itemUpdates:
			err = onUpdates(updates, stamp)
		default:
			err = errMalformedParcel
		}
		parcel = rest
	}
	return err
}

// Unpack adds a parcel, which must stay as it is until the commit. The span must have
// been cleared before the first of an export, and its tail must follow the last.
//
// Unlike all other changes, its files are durable at once. So after a crash, or in a
// snapshot, that span may be ahead of the position until the rest is applied again.
func (b *Batch) Unpack(parcel []byte) error {
	b.note(eachItem(parcel, func(file []byte) error {
		b.tables = append(b.tables, file)
		return nil
	}, b.Apply))
	return b.err
}

func (s *Store) ingest(g *generation, content []byte) error {
	// Otherwise a crash could bring the rows back that these replace, under them.
	if g.durable.Load().Counter < g.lastRemoval.Counter {
		if err := g.flush(); err != nil {
			return err
		}
	}
	path := s.folder.FS.PathJoin(s.folder.Path(g.number), incomingName)
	file, err := s.folder.FS.Create(path, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_, err = file.Write(bytes.Clone(content)) // a vfs.File may change what it is given, and this is a log entry
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	defer signal(g.filesChanged)
	return g.db.Ingest(g.health, []string{path})
}

func (s *Store) isPartial(head []byte) bool {
	token, err := keys.Token(s.partitioner, head)
	return err == nil && s.arriving != nil && s.arriving(token)
}

// CheckParcel refuses one that is damaged, or that reaches beyond a span of some
// tables. In a log, it would stop every store that unpacks it.
func (s *Store) CheckParcel(parcel []byte, defs []*table.Def, span ring.Range) error {
	var delta row.Row
	err := eachItem(parcel, func(file []byte) error { return s.checkTable(file, defs, span) }, func(updates []byte, stamp table.Stamp) error {
		return update.Each(updates, func(kind byte, head, body []byte) error {
			key, err := keys.AppendRowKey(nil, s.partitioner, head)
			switch {
			case err != nil || !span.Contains(s.partitioner.Token(key)):
				return update.ErrMalformed
			case kind == update.Merge:
				return delta.DecodeDelta(body, stamp)
			case kind == update.Replace:
				return delta.DecodeImage(body)
			}
			for term := body; kind == update.Index && term != nil; term, body = keys.CutTerm(body) {
				if len(body) == 0 {
					return nil
				}
			}
			return update.ErrMalformed
		})
	})
	if err != nil {
		return fmt.Errorf("a parcel of rows is unusable: %s", err.Error())
	}
	return nil
}

func (s *Store) checkTable(file []byte, defs []*table.Def, span ring.Range) (err error) {
	reader, err := sstable.NewMemReader(file, s.readerOptions)
	if err != nil {
		return err
	}
	defer closeInto(&err, reader)
	if err := reader.ValidateBlockChecksums(); err != nil {
		return err
	}
	iter, err := reader.NewIter(sstable.NoTransforms, nil, nil, sstable.AssertNoBlobHandles)
	if err != nil {
		return err
	}
	defer closeInto(&err, iter)
	var ends [2][]byte
	if first := iter.First(); first != nil {
		ends[0] = bytes.Clone(first.K.UserKey)
	}
	if last := iter.Last(); last != nil {
		ends[1] = last.K.UserKey
	}
	for _, def := range defs {
		if reach := keys.Reach(s.partitioner, def.ID, span); slices.ContainsFunc(reach, func(b keys.Bounds) bool { return b.Contains(ends[0]) && b.Contains(ends[1]) }) {
			return nil
		}
	}
	return cmp.Or(iter.Error(), errors.New("it has other rows than those that are expected"))
}
