package lsm

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"github.com/acazoo/acazoo/table"
)

const benchmarkRows = 20_000

func benchmarkFixture(b *testing.B) *fixture {
	f := openFixture(b, Options{Dir: b.TempDir()})
	f.stamp = 1_700_000_000 * second
	return f
}

// tenColumnRows returns mutations that each write ten values of 100 bytes.
func tenColumnRows() []table.Mutation {
	noise := rand.NewChaCha8([32]byte{})
	rows := make([]table.Mutation, benchmarkRows)
	for i := range rows {
		rows[i].Key = fmt.Appendf(nil, "user%012d", i)
		for column := range 10 {
			value := make([]byte, 100)
			_, _ = noise.Read(value)
			rows[i].Puts = append(rows[i].Puts, table.Put{Name: fmt.Append(nil, "field", column), Value: value})
		}
	}
	return rows
}

func BenchmarkAppendUpdate(b *testing.B) {
	m := &tenColumnRows()[0]
	var update []byte
	b.ReportAllocs()
	for b.Loop() {
		update = AppendUpdate(update[:0], 0, plain, m)
	}
}

// BenchmarkWriteRow commits sixteen rows to a batch.
func BenchmarkWriteRow(b *testing.B) {
	f := benchmarkFixture(b)
	var updates [][]byte
	for _, m := range tenColumnRows() {
		updates = append(updates, AppendUpdate(nil, f.partitioner, plain, &m))
	}
	batch := f.NewBatch()
	b.ReportAllocs()
	for b.Loop() {
		f.stamp++
		err := batch.Apply(updates[rand.IntN(len(updates))], f.stamp)
		if err == nil && f.stamp%16 == 0 {
			err = batch.Commit(f.nextPosition())
			batch = f.NewBatch()
		}
		if err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkReadRow(b *testing.B) {
	f, rows := benchmarkFixture(b), tenColumnRows()
	for _, m := range rows {
		f.write(m)
	}
	f.compact()
	b.Run("compacted", func(b *testing.B) { benchmarkRead(b, f, rows, table.Slice{}, 10) })

	hot := rows[:100]
	for range 50 {
		f.write(hot...)
	}
	b.Run("hot", func(b *testing.B) { benchmarkRead(b, f, hot, table.Slice{}, 10) })
}

// BenchmarkWideSlice reads from the middle of rows whose first and last quarters
// are riddled with range tombstones.
func BenchmarkWideSlice(b *testing.B) {
	for _, columns := range []int{1_000, 1_000_000} {
		f := benchmarkFixture(b)
		f.setPolicy(alwaysSpill)
		f.writeColumns("row", 0, columns)
		f.deletePairs(0, columns/4)
		f.deletePairs(columns/4*3, columns)
		f.compact()
		for _, reversed := range []bool{false, true} {
			b.Run(fmt.Sprintf("columns=%d/reversed=%t", columns, reversed), func(b *testing.B) {
				benchmarkRead(b, f, []table.Mutation{put("row")}, hundredFrom(columns/2, reversed), 100)
			})
		}
	}
}

func BenchmarkIndexedSearch(b *testing.B) {
	for _, rows := range []int{20_000, 200_000} {
		f := benchmarkFixture(b)
		f.writeTens(rows)
		f.compact()
		b.Run(fmt.Sprint("rows=", rows), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if matches, _ := f.search(fmt.Sprint(rand.IntN(rows / 10))); len(matches) != 10 {
					b.Fatalf("found %d rows", len(matches))
				}
			}
		})
	}
}

func benchmarkRead(b *testing.B, f *fixture, rows []table.Mutation, slice table.Slice, want int) {
	b.ReportAllocs()
	for b.Loop() {
		cells, err := f.Read(Query{Def: plain, Slice: slice}, rows[rand.IntN(len(rows))].Key)
		if err != nil || len(cells) != want {
			b.Fatalf("read %d cells, error %v", len(cells), err)
		}
	}
}
