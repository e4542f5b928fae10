package lsm

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/cespare/xxhash/v2"
	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/lsm/internal/row"
	"github.com/acazoo/acazoo/table"
)

// foldPolicy says when rows are folded and spilled. It changes how a row is
// stored, never how it reads, so it is not part of the format.
type foldPolicy struct {
	// A head is folded, on average, once per this many bytes or writes,
	// whichever comes sooner.
	everyBytes  uint64
	everyWrites uint64
	// spillBytes is the size above which a head moves its contents to the annex.
	spillBytes int
}

var defaultFoldPolicy = foldPolicy{everyBytes: 16 << 10, everyWrites: 16, spillBytes: 16 << 10}

// due draws lots for a write. Counting instead would take memory for every row,
// and a restart would lose the counts. Its place in the batch gives it a lot of
// its own, since any number of writes may share a row and a stamp.
func (p foldPolicy) due(head []byte, deltaBytes int, stamp table.Stamp, place uint64) bool {
	var seed [24]byte
	binary.BigEndian.PutUint64(seed[:], xxhash.Sum64(head))
	binary.BigEndian.PutUint64(seed[8:], uint64(stamp))
	binary.BigEndian.PutUint64(seed[16:], place)
	return xxhash.Sum64(seed[:])%p.everyBytes < max(uint64(deltaBytes), p.everyBytes/p.everyWrites)
}

// folds rewrites some of the rows that a batch has touched, so that no head has
// a long chain of deltas or grows large. It reads and then writes without a
// lock, which is safe because only the writer runs it.
type folds struct {
	policy foldPolicy
	deltas uint64   // in the batch so far
	heads  [][]byte // to be folded; they point into buf
	buf    []byte

	changes    pebble.Batch
	head       row.Row
	annex      annex
	key, value []byte
}

// reset lets go of the working memory, which one huge row would leave huge.
func (f *folds) reset() {
	f.deltas, f.heads, f.buf = 0, nil, nil
	f.head, f.annex, f.key, f.value = row.Row{}, annex{}, nil, nil
}

// consider is told of every delta in the batch.
func (f *folds) consider(head []byte, deltaBytes int, stamp table.Stamp) {
	f.deltas++
	if f.policy.due(head, deltaBytes, stamp, f.deltas) {
		start := len(f.buf)
		f.buf = append(f.buf, head...)
		f.heads = append(f.heads, f.buf[start:])
	}
}

// run folds the chosen rows in one atomic batch.
func (f *folds) run(g *generation) error {
	if len(f.heads) == 0 {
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
