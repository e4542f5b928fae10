package stream_test

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/stream"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/internal/testkit/testcluster"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// The snapshot is cut into many stints, between which all rows are written again.
func TestInterleavedSnapshotHasNoGapAndNoRepeat(t *testing.T) {
	cluster, err := testcluster.Start(2, ring.Murmur3)
	testkit.Check(t, err)
	defer func() { _ = cluster.Close() }()
	layout, err := route.Discover(t.Context(), cluster.RPC, native.Credentials{})
	testkit.Check(t, err)
	router, name := route.New(layout, route.Options{}), table.Name{Keyspace: "app", Table: "rows"}
	defer router.Close()
	testkit.Check(t, route.CreateTable(t.Context(), router, &table.Def{Name: name}))
	const rows = 50
	writeAll := func(round int, padding int) {
		var batch []table.Mutation
		for i := range rows {
			batch = append(batch, table.Mutation{Table: name, Key: []byte{byte(i)}, Puts: []table.Put{
				{Name: []byte("a"), Value: []byte{byte(round)}}, {Name: fmt.Append(nil, "b", padding), Value: make([]byte, padding)},
			}})
		}
		_, err := router.Write(t.Context(), batch)
		testkit.Check(t, err)
	}
	writeAll(0, 100_000)
	cursor, err := stream.Now(t.Context(), router, name, true)
	testkit.Check(t, err)
	s, err := stream.New(router, name, cursor)
	testkit.Check(t, err)
	defer s.Close()
	s.Interleave = true

	round, early, seen, decoder := 0, 0, map[byte]int{}, update.Decoder{}
	for len(cursor.Unread) > 0 || slices.Min(slices.Collect(maps.Values(seen))) < round {
		page, err := s.Next(t.Context())
		testkit.Check(t, err)
		edits, err := decoder.Edits(page.Updates)
		testkit.Check(t, err)
		for _, edit := range edits {
			last, known := seen[edit.Key[0]]
			if seen[edit.Key[0]] = int(edit.Cells[0].Value[0]); page.Snapshot == known || known && seen[edit.Key[0]] != last+1 {
				t.Fatalf("row %d: after %d comes %d; snapshot: %v", edit.Key[0], last, seen[edit.Key[0]], page.Snapshot)
			}
			if known && len(cursor.Unread) > 0 {
				early++
			}
		}
		if page.Snapshot && s.EndStint() {
			round++
			writeAll(round, 0)
		}
	}
	if len(seen) != rows || early == 0 {
		t.Errorf("it had %d rows, and %d edits among them", len(seen), early)
	}
}
