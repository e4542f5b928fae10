package lsm

import (
	"errors"
	"fmt"
	"math"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

func columnName(i int) []byte { return fmt.Appendf(nil, "c%08d", i) }

// writeColumns writes the columns numbered from first up to end.
func (f *fixture) writeColumns(key string, first, end int) {
	f.t.Helper()
	for first < end {
		m := table.Mutation{Key: []byte(key)}
		for ; first < end && len(m.Puts) < 1000; first++ {
			m.Puts = append(m.Puts, table.Put{Name: columnName(first), Value: fmt.Appendf(nil, "%020d", first)})
		}
		f.write(m)
	}
}

// deletePairs writes a range tombstone over two of every four columns of "row".
func (f *fixture) deletePairs(first, end int) {
	f.t.Helper()
	for first < end {
		m := table.Mutation{Key: []byte("row")}
		for ; first < end && len(m.Deletes) < 1000; first += 4 {
			m.Deletes = append(m.Deletes, table.Delete{Range: table.Range{Low: columnName(first), High: columnName(first + 1)}})
		}
		f.write(m)
	}
}

// hundredFrom selects 100 columns, starting at the given one.
func hundredFrom(column int, reversed bool) table.Slice {
	r := table.Range{Low: columnName(column)}
	if reversed {
		r = table.Range{High: columnName(column)}
	}
	return table.Slice{Ranges: []table.Range{r}, Reversed: reversed, Limit: 100}
}

// cost is the work of a read.
type cost struct{ cells, headBytes, annexMoves int }

func (f *fixture) costOf(key string, slice table.Slice) cost {
	f.t.Helper()
	r, err := f.newViewReader(&Query{Def: plain, Slice: slice}, nil, nil)
	check(f.t, err)
	defer func() { check(f.t, r.Close()) }()
	r.head = keys.AppendHead(nil, f.partitioner, plain.ID, []byte(key))
	check(f.t, r.find())
	cells, err := r.slicer.Slice(r.row)
	check(f.t, err)

	c := cost{cells: len(cells), headBytes: len(r.stored)}
	for _, iter := range []*pebble.Iterator{r.annex.cells, r.annex.ranges} {
		if iter != nil {
			s, calls := iter.Stats(), pebble.InternalIterCall
			c.annexMoves += s.ForwardSeekCount[calls] + s.ForwardStepCount[calls] + s.ReverseSeekCount[calls] + s.ReverseStepCount[calls]
		}
	}
	return c
}

func TestSliceOfAWideRowCostsWhatItReturns(t *testing.T) {
	t.Parallel()
	f := newFixture(t)
	f.writeColumns("row", 0, 20_000)
	f.deletePairs(0, 8_000)
	f.deletePairs(12_000, 20_000)
	wantCost := func(what string, slice table.Slice, cells, maxMoves int) {
		t.Helper()
		if c := f.costOf("row", slice); c.cells != cells || c.annexMoves > maxMoves || c.headBytes > 100 {
			t.Errorf("%s, reversed %t: %+v, want %d cells in at most %d moves", what, slice.Reversed, c, cells, maxMoves)
		}
	}
	for _, reversed := range []bool{false, true} {
		wantCost("between the tombstones", hundredFrom(10_000, reversed), 100, 110)
		wantCost("among the tombstones", hundredFrom(4_000, reversed), 100, 700)
	}

	f.setPolicy(alwaysFold)
	f.write(table.Mutation{Key: []byte("row"), Deletes: []table.Delete{{Range: table.Range{Low: columnName(100), High: columnName(19_899)}}}})
	f.compact()
	wantCost("across a deleted range", table.Slice{}, 100, 700)
	wantCost("across a deleted range", table.Slice{Reversed: true}, 100, 700)

	f.write(table.Mutation{Key: []byte("row"), Deletes: []table.Delete{{}}}, put("row", "new", "life"))
	wantCost("after deleting the row", table.Slice{}, 1, 0)
}

func TestSmallWritesKeepTheHeadSmall(t *testing.T) {
	f := newFixture(t)
	for i := range 2000 {
		f.writeColumns("row", i, i+1)
	}
	if c := f.costOf("row", table.Slice{}); c.cells != 2000 || c.headBytes > 4<<10 {
		t.Errorf("reading the row: %+v", c)
	}
}

func TestOnlyBusyRowsAreFolded(t *testing.T) {
	for deltaBytes, want := range map[int]int{10: 1024 / 16, 1200: 1024 / 14, 8 << 10: 1024 / 2, 16 << 10: 1024} {
		hot, cold := &folds{policy: defaultFoldPolicy}, &folds{policy: defaultFoldPolicy}
		for write := range uint32(1024) {
			hot.consider([]byte("head"), deltaBytes, 0)
			cold.consider([]byte("head"), deltaBytes, write)
		}
		wantEqual(t, fmt.Sprint("folds for writes of ", deltaBytes), len(hot.heads), want)
		wantEqual(t, "folds with a flush between writes", len(cold.heads), 1024*(deltaBytes/(16<<10)))
	}
}

func TestRowThatGrowsSlowlyIsSpilledOnceItIsNoticed(t *testing.T) {
	f := newFixture(t)
	for i := range 20 {
		f.write(put("row", string(columnName(i)), strings.Repeat("v", 2000)))
		check(t, f.Flush())
	}
	f.compact()
	f.write(put("other", "a", "1"))
	if c := f.costOf("row", table.Slice{}); c.cells != 20 || c.headBytes > defaultFoldPolicy.spillBytes {
		t.Errorf("reading the row: %+v", c)
	}
}

func TestReadsConsultBloomFilters(t *testing.T) {
	f := newFixture(t)
	for i := range 200 {
		f.write(put(fmt.Sprint("row", i), "a", "1"))
	}
	f.writeColumns("wide", 0, 1000)
	f.compact()
	db := f.live.Load().db
	wantEqual(t, "files outside the lowest level", db.Metrics().Total().TablesCount, db.Metrics().Levels[6].TablesCount)

	for what, read := range map[string]func(i int) []table.Cell{
		"rows": func(i int) []table.Cell { return f.read(fmt.Sprint("absent", i), table.Slice{}) },
		"columns": func(i int) []table.Cell {
			return f.read("wide", table.Slice{Names: [][]byte{append(columnName(i), 'x')}})
		},
	} {
		before := db.Metrics().Filter.Hits
		for i := range 100 {
			wantEqual(t, "cells", len(read(i)), 0)
		}
		if spared := db.Metrics().Filter.Hits - before; spared < 90 {
			t.Errorf("filters answered %d of 100 reads of absent %s", spared, what)
		}
	}
}

// A partial merge that resolved the tie of the last two writes would judge the
// first one at the third's stamp, when it has expired and so wins.
func TestTieIsJudgedAtTheCommitOfEachWrite(t *testing.T) {
	for _, policy := range []foldPolicy{neverFold, alwaysFold, alwaysSpill} {
		f := newFixture(t)
		tie := func(stamp table.Stamp, key, value string, ttl int32) {
			f.stamp = stamp - 1
			f.write(table.Mutation{Key: []byte(key), Puts: []table.Put{{Name: []byte("c"), Value: []byte(value), Timestamp: table.At(5), TTL: ttl}}})
		}
		f.setPolicy(policy)
		tie(1, "replaced in time", "a", 1)
		tie(2, "expired first", "a", 1)
		f.compact()
		f.setPolicy(neverFold)
		tie(3, "replaced in time", "b", 0)
		tie(2*second, "replaced in time", "c", 0)
		tie(3*second, "expired first", "c", 0)
		for _, settle := range []func(){func() { check(t, f.Flush()) }, f.compact} {
			settle()
			wantEqual(t, "replaced in time", formatCells(f.read("replaced in time", table.Slice{})), `{"" "c"="c" at 5 ttl 0 version 2000000}`)
			wantEqual(t, "expired first", formatCells(f.read("expired first", table.Slice{})), "")
		}
	}
}

func TestMaxBytes(t *testing.T) {
	f := newFixture(t)
	f.write(put("one", "a", "123", "b", "456"), put("two", "a", "123", "b", "456"))
	q := Query{Def: plain, MaxBytes: 2 * (4 + row.CellOverhead)}
	rows := 0
	check(t, f.Scan(q, ring.Range{}, nil, func(table.Row) bool { rows++; return true }))
	wantEqual(t, "rows that just fit", rows, 2)

	q.MaxBytes--
	_, readErr := f.Read(q, []byte("one"))
	scanErr := f.Scan(q, ring.Range{}, nil, func(table.Row) bool { return true })
	if !errors.Is(readErr, ErrTooLarge) || !errors.Is(scanErr, ErrTooLarge) {
		t.Errorf("got %v and %v, want ErrTooLarge", readErr, scanErr)
	}
	q.Slice.Limit = 1
	cells, err := f.Read(q, []byte("one"))
	check(t, err)
	wantEqual(t, "cells within the limit", len(cells), 1)
}

func TestLongestKeysAndALargeValue(t *testing.T) {
	f := newFixture(t)
	key, name, value := strings.Repeat("\x00", math.MaxUint16), strings.Repeat("n", math.MaxUint16-1), strings.Repeat("v", 3<<20)
	f.write(put(key, name+"1", value, name+"2", "small"), put("next", "a", "1"))
	f.compact()
	f.install(f.stream())
	cells := f.read(key, table.Slice{Reversed: true})
	if len(cells) != 2 || string(cells[0].Name) != name+"2" || string(cells[1].Value) != value {
		t.Errorf("got %d cells, or the wrong ones", len(cells))
	}
}

// Each write gives all columns one value, so a read that mixes two views of head
// and annex shows two.
func TestReadsAreAtomicWhileRowsSpillAndSnapshotsInstall(t *testing.T) {
	f := newFixture(t)
	f.setPolicy(oftenSpill)
	write := func(i int) {
		value := fmt.Sprint("value number ", i)
		f.write(put("row", "a", value, "b", value, "c", value))
	}
	write(0)
	first := f.stream()

	var readers sync.WaitGroup
	var done atomic.Bool
	defer readers.Wait()
	defer done.Store(true)
	for _, reversed := range []bool{false, true} {
		readers.Go(func() {
			for !done.Load() {
				cells, err := f.Read(Query{Def: plain, Slice: table.Slice{Reversed: reversed}}, []byte("row"))
				if err != nil || len(cells) != 3 || cells[0].Version != cells[1].Version || cells[1].Version != cells[2].Version {
					t.Errorf("read %s, error %v", formatCells(cells), err)
					return
				}
				runtime.Gosched()
			}
		})
	}
	for i := range 600 {
		if write(i); i%200 == 100 {
			f.install(first)
		}
	}
}
