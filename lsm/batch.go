package lsm

import (
	"fmt"

	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/lsm/internal/keys"
	"github.com/acazoo/acazoo/lsm/internal/row"
	"github.com/acazoo/acazoo/table"
)

// Batch gathers changes that take effect together, in the order given. It copies
// its arguments. After one change has failed, Commit fails too.
type Batch struct {
	store   *Store
	changes pebble.Batch
	err     error
	folds   folds

	buf   []byte
	delta row.Row
}

// NewBatch starts a batch. It is for the writer alone, and abandons the
// previous batch if that was not committed.
func (s *Store) NewBatch() *Batch {
	s.batch.reset()
	return &s.batch
}

func (b *Batch) reset() {
	b.changes.Reset()
	b.folds.reset()
	// The delta points into the caller's updates, and is as large as the largest.
	b.delta, b.err = row.Row{}, nil
}

// Apply adds updates from [AppendUpdate] with their commit stamp, which must not
// be below that of any update applied before.
func (b *Batch) Apply(updates []byte, stamp table.Stamp) error {
	b.note(eachUpdate(updates, func(head, delta []byte) error { return b.merge(head, delta, stamp) }))
	return b.err
}

func (b *Batch) merge(head, delta []byte, stamp table.Stamp) (err error) {
	// Bad bytes must stop here: once stored, they would fail every compaction.
	if b.buf, err = keys.AppendRowKey(b.buf[:0], b.store.partitioner, head); err != nil {
		return err
	}
	if err := b.delta.DecodeDelta(delta, stamp); err != nil {
		return err
	}
	b.folds.consider(head, len(delta), stamp)
	op := b.changes.MergeDeferred(len(head), row.StampSize+len(delta))
	copy(op.Key, head)
	row.AppendStamp(op.Value[:0], stamp)
	copy(op.Value[row.StampSize:], delta)
	return op.Finish()
}

// SetRecord stores a record: state of the caller's own that is replicated with
// the tables, in a key space apart from them.
func (b *Batch) SetRecord(key, value []byte) {
	b.buf = keys.AppendRecord(b.buf[:0], key)
	b.note(b.changes.Set(b.buf, value, nil))
}

// DeleteRecord removes a record, if it exists.
func (b *Batch) DeleteRecord(key []byte) {
	b.buf = keys.AppendRecord(b.buf[:0], key)
	b.note(b.changes.Delete(b.buf, nil))
}

// DropTable removes all rows of a table, tombstones included. Their space is
// freed in the background.
func (b *Batch) DropTable(id table.ID) {
	lower, upper := keys.Table(id)
	b.note(b.changes.DeleteRange(lower, upper, nil))
	lower, upper = keys.DetachedAnnexes(id)
	b.note(b.changes.DeleteRange(lower, upper, nil))
}

// Commit applies the batch and moves the store to the position, atomically but
// not yet durably. After an error, [Store.Applied] tells whether it did.
//
// Once the store has failed to write a file, every Commit fails until it is
// opened again.
func (b *Batch) Commit(position Position) error {
	defer b.reset()
	b.buf = position.append(b.buf[:0])
	if b.note(b.changes.Set(keys.Position(), b.buf, nil)); b.err != nil {
		return b.err
	}
	return b.store.use(func(g *generation) error {
		if err := g.awaitRoom(); err != nil {
			return err
		}
		if err := g.apply(&b.changes); err != nil {
			return err
		}
		g.applied.Store(new(position))
		if err := b.folds.run(g); err != nil {
			return fmt.Errorf("fold rows: %w", err)
		}
		return nil
	})
}

func (b *Batch) note(err error) {
	if b.err == nil {
		b.err = err
	}
}
