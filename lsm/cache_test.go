package lsm

import (
	"bytes"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/acazoo/acazoo/table"
)

func TestCachedRowNeverShowsPartOfAWrite(t *testing.T) {
	f := newFixture(t)
	key := []byte("row")
	// Each write has three deltas for the row, with another row's among them.
	write := func(i int) {
		value := strconv.Itoa(i)
		var updates []byte
		for _, m := range []table.Mutation{
			{Key: key, Puts: []table.Put{
				{Name: []byte("a"), Value: []byte(value), Timestamp: table.At(int64(i))},
				{Name: []byte("b"), Value: []byte(value)},
			}},
			put("other", "a", value),
			put("row", "c", value),
		} {
			updates = AppendUpdate(updates, f.partitioner, plain, &m)
		}
		f.stamp++
		b := f.NewBatch()
		check(t, b.Apply(updates, f.stamp))
		check(t, b.Commit(f.nextPosition()))
	}
	write(0)

	var done atomic.Bool
	var reader sync.WaitGroup
	reader.Go(func() {
		for !done.Load() {
			c, err := f.Read(Query{Def: plain}, key)
			if err != nil || len(c) != 3 || !bytes.Equal(c[0].Value, c[1].Value) || !bytes.Equal(c[0].Value, c[2].Value) {
				t.Errorf("read %+v, %v", c, err)
				return
			}
		}
	})
	defer reader.Wait()
	defer done.Store(true)
	for i := 1; i <= 3000 && !t.Failed(); i++ {
		write(i)
	}
}
