package lsm

import (
	"fmt"
	"testing"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/table"
)

func TestMissesFillTheRowCacheAndItStaysCurrent(t *testing.T) {
	const rows = 4 * missesBeforePrefill
	f := newFixture(t)
	key := func(row int) []byte { return fmt.Append(nil, row) }
	value := func(version int) string { return fmt.Sprintf("%1000d", version) }
	writeAll := func(version int) {
		for row := range rows {
			f.write(table.Mutation{Key: key(row), Puts: []table.Put{{Name: []byte("c"), Value: []byte(value(version))}}})
		}
	}
	expect := func(count, version int) {
		for row := range count {
			cells, err := f.Read(Query{Def: plain}, key(row))
			check(t, err)
			wantEqual(t, "the value", string(cells[0].Value), value(version))
		}
	}
	cached := func() (count int) {
		g := f.live.Load()
		for row := range rows {
			if found, _ := g.rows.Get(g.cacheOwner(), keys.AppendHead(nil, f.partitioner, plain.ID, key(row))); found != nil {
				count++
			}
		}
		return count
	}

	writeAll(1)
	expect(missesBeforePrefill-1, 1)
	wantEqual(t, "rows cached before the last miss", cached(), missesBeforePrefill-1)
	expect(missesBeforePrefill, 1)
	testkit.Await(t, "all rows to be cached", func() bool { return cached() == rows })

	// This time the writer races with the pass.
	f.reopen()
	expect(missesBeforePrefill, 1)
	writeAll(2)
	expect(rows, 2)
}
