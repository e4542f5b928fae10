package lsm

import (
	"fmt"
	"math"
	"runtime"
	"strings"
	"testing"

	"github.com/acazoo/acazoo/table"
)

// allocatedBy counts the whole process, so its callers must not run in parallel.
func allocatedBy(work func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	work()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func wantAllocation(t *testing.T, maxBytes uint64, work func()) {
	t.Helper()
	if got := allocatedBy(work); got > maxBytes {
		t.Errorf("allocated %d bytes, want at most %d", got, maxBytes)
	}
}

// Pebble panics at a batch of 4 GiB, which 33,000 copies of this key would fill.
func TestSpillDoesNotRepeatALongRowKey(t *testing.T) {
	f := newFixture(t)
	key := strings.Repeat("\x00", math.MaxUint16)
	wantAllocation(t, 32<<20, func() { f.writeColumns(key, 0, 600) })
	c := f.costOf(key, table.Slice{})
	if c.cells != 600 || c.annexMoves == 0 {
		t.Errorf("reading the row: %+v", c)
	}
}

func TestDropTableRemovesTheAnnexOfALongRowKey(t *testing.T) {
	f := newFixture(t)
	f.setPolicy(alwaysSpill)
	key := strings.Repeat("k", 1000)
	f.write(put(key, "dropped", "1"))
	b := f.NewBatch()
	b.DropTable(plain.ID)
	check(t, b.Commit(f.nextPosition()))
	f.write(put(key, "new", "2"))
	wantEqual(t, "cells", len(f.read(key, table.Slice{})), 1)
}

func TestManyUpdatesWithOneStampKeepTheHeadSmall(t *testing.T) {
	f := newFixture(t)
	var updates []byte
	for i := range 2000 {
		updates = AppendUpdate(updates, f.partitioner, plain, new(put("row", string(columnName(i)), "value")))
	}
	for range 5 {
		f.stamp++
		b := f.NewBatch()
		check(t, b.Apply(updates, f.stamp))
		check(t, b.Commit(f.nextPosition()))
		if c := f.costOf("row", table.Slice{}); c.cells != 2000 || c.headBytes > 4<<10 {
			t.Fatalf("reading the row at stamp %d: %+v", f.stamp, c)
		}
	}
}

func TestSliceDoesNotRepeatALongSuperColumnName(t *testing.T) {
	f := newFixture(t)
	def, super := &table.Def{ID: 1, Super: true}, make([]byte, math.MaxUint16)
	m := table.Mutation{Key: []byte("row"), Puts: []table.Put{{Super: super, Name: columnName(7)}}}
	b := f.NewBatch()
	check(t, b.Apply(AppendUpdate(nil, f.partitioner, def, &m), 1))
	check(t, b.Commit(f.nextPosition()))

	byName, byRange := table.Slice{Super: super}, table.Slice{Super: super}
	for i := range 200 {
		byName.Names = append(byName.Names, columnName(i))
		byRange.Ranges = append(byRange.Ranges, table.Range{Low: columnName(i), High: columnName(i)})
	}
	for _, slice := range []table.Slice{byName, byRange} {
		wantAllocation(t, 8<<20, func() {
			cells, err := f.Read(Query{Def: def, Slice: slice}, m.Key)
			check(t, err)
			wantEqual(t, "cells", len(cells), 1)
		})
	}
}

func TestCountKeepsNoCells(t *testing.T) {
	f := newFixture(t)
	for i := range 40 {
		f.write(put("row", string(columnName(i)), strings.Repeat("v", 16<<10)))
	}
	count := func() {
		count, err := f.Count(Query{Def: plain}, []byte("row"))
		check(t, err)
		wantEqual(t, "count", count, 40)
	}
	f.compact()
	// The first count fills the block cache. Under the race detector Pebble itself
	// copies every value in about one count of five, drawn at random.
	least := uint64(math.MaxUint64)
	for range 30 {
		least = min(least, allocatedBy(count))
	}
	if least > 256<<10 {
		t.Errorf("every count of 640 KiB of cells allocated %d bytes or more", least)
	}
}

func TestWriterKeepsNothingOfAHugeWrite(t *testing.T) {
	liveBytes := func() int64 {
		runtime.GC()
		runtime.GC() // A pool takes two rounds to empty.
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	// With the race detector, memtables are on the heap too.
	f := openFixture(t, Options{Dir: t.TempDir(), MemtableBytes: minMemtableBytes})
	before := liveBytes()
	m := table.Mutation{Key: []byte("row")}
	for i := range 50_000 {
		m.Puts = append(m.Puts, table.Put{Name: fmt.Append(nil, i)})
	}
	f.write(m)
	check(t, f.Flush())
	if kept := liveBytes() - before; kept > 4<<20 {
		t.Errorf("the store has grown by %d bytes", kept)
	}
}
