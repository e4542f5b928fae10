package lsm

import (
	"bytes"
	"slices"

	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/internal/row"
)

// foldPolicy says when rows are folded and spilled. It changes how a row is
// stored, never how it reads, so it is not part of the format.
type foldPolicy struct {
	// A head is folded once a memtable has taken this many bytes or writes for it.
	everyBytes  uint64
	everyWrites uint64
	// spillBytes is the size above which a head moves its contents to the annex.
	spillBytes int
}

var defaultFoldPolicy = foldPolicy{everyBytes: 16 << 10, everyWrites: 16, spillBytes: 16 << 10}

// folds rewrites some rows after a batch, so that no head has a long chain of
// deltas or grows large. It reads and then writes without a
// lock, which is safe because only the writer runs it.
type folds struct {
	policy foldPolicy
	tally  tally
	heads  [][]byte // to be folded; they point into buf
	buf    []byte

	changes    pebble.Batch
	head       row.Row
	annex      annex
	key, value []byte
}

// reset lets go of the working memory, which one huge row would leave huge.
func (f *folds) reset() {
	f.heads, f.buf = nil, nil
	f.head, f.annex, f.key, f.value = row.Row{}, annex{}, nil, nil
}

// consider is told of every delta in the batch.
func (f *folds) consider(head []byte, deltaBytes int, flushes uint32) {
	weight := max(uint64(deltaBytes), f.policy.everyBytes/f.policy.everyWrites)
	if f.tally.add(head, flushes, weight, f.policy.everyBytes) {
		start := len(f.buf)
		f.buf = append(f.buf, head...)
		f.heads = append(f.heads, f.buf[start:])
	}
}

// run folds the chosen rows in one atomic batch.
func (f *folds) run(g *generation, isPartial func(head []byte) bool) error {
	if f.heads = append(f.heads, slices.DeleteFunc(g.overgrown.takeSome(nil), isPartial)...); len(f.heads) == 0 {
		return nil
	}
	defer f.changes.Reset()
	if err := f.prepare(g.db); err != nil {
		return err
	}
	return g.apply(&f.changes)
}

func (f *folds) prepare(db *pebble.DB) (err error) {
	iter, err := newIterator(db, nil, nil)
	if err != nil {
		return err
	}
	defer closeInto(&err, iter)
	defer closeInto(&err, &f.annex)
	slices.SortFunc(f.heads, bytes.Compare)
	for _, head := range slices.CompactFunc(f.heads, bytes.Equal) {
		if err := f.fold(iter, head); err != nil {
			return err
		}
	}
	return nil
}

func (f *folds) fold(iter *pebble.Iterator, head []byte) error {
	// Pebble has merged the deltas by the time it returns the value. There is
	// none if the batch went on to drop the table.
	merged, err := lookUp(iter, head)
	if merged == nil {
		return err
	}
	if err := f.head.Decode(merged); err != nil {
		return err
	}
	// A wide row always spills: every slice of it has to decode the whole head.
	if f.head.Wide() || len(merged) > f.policy.spillBytes {
		f.annex.open(iter, head)
		if err := f.spill(); err != nil {
			return err
		}
		f.value = f.head.Append(f.value[:0])
		merged = f.value
	}
	return f.changes.Set(head, merged, nil)
}
