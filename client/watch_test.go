package client_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/table"
)

func watched(t *testing.T, def table.Def) (*client.Client, *client.Table) {
	c, err := client.Connect(t.Context(), client.Config{Nodes: nodes})
	testkit.Check(t, err)
	t.Cleanup(func() { _ = c.Close() })
	def.Name = table.Name{Keyspace: "watched", Table: t.Name()[:20]}
	testkit.Check(t, c.CreateTable(t.Context(), def))
	t.Cleanup(func() { _ = c.DropTable(context.Background(), def.Name) })
	return c, c.Table(def.Name.Keyspace, def.Name.Table)
}

func watch(t *testing.T, rows *client.Table, start client.Start) *client.Stream {
	stream, err := rows.Watch(t.Context(), start)
	testkit.Check(t, err)
	t.Cleanup(stream.Close)
	return stream
}

func TestStreamSpellsEditsOutAndEndsAtATruncation(t *testing.T) {
	numbers, err := table.ParseType("ReversedType(Int32Type)")
	testkit.Check(t, err)
	c, rows := watched(t, table.Def{Comparator: numbers})
	key, one, two := []byte("k\x00"), []byte{0, 0, 0, 1}, []byte{0, 0, 0, 2}
	_, err = rows.Put(t.Context(), key, one, []byte("earlier"))
	testkit.Check(t, err)
	stream := watch(t, rows, client.FromNow())
	stamp, err := c.Mutate(t.Context(), table.Mutation{
		Table: rows.Name(), Key: key, Puts: []table.Put{{Name: two, Value: []byte("v"), TTL: 60}},
		Deletes: []table.Delete{{Name: one}, {Range: table.Range{Low: two, High: one}, Timestamp: table.At(0)}},
	})
	testkit.Check(t, err)
	want := []table.Edit{{
		Key: key, Stamp: stamp, Cells: []table.Cell{{Name: two, Value: []byte("v"), TTL: 60, Timestamp: int64(stamp), Version: stamp}},
		Deletes: []table.Delete{{Name: one, Timestamp: table.At(int64(stamp))}, {Range: table.Range{Low: two, High: one}, Timestamp: table.At(0)}},
	}}
	if edits, err := stream.Next(t.Context()); err != nil || !reflect.DeepEqual(edits, want) {
		t.Fatalf("got %+v, %v", edits, err)
	}
	testkit.Check(t, c.Alter(t.Context(), table.Change{TruncateTable: new(rows.Name())}))
	if _, err := stream.Next(t.Context()); !errors.Is(err, client.ErrGap) {
		t.Errorf("after the truncation: %v", err)
	}
	if _, err := rows.Watch(t.Context(), client.FromCursor("")); !errors.Is(err, table.ErrInvalid) {
		t.Errorf("an empty cursor: %v", err)
	}
}

func TestSnapshotIsOfOneMomentAndItsTailFollows(t *testing.T) {
	c, rows := watched(t, table.Def{})
	const count = 60
	writeAll := func(value string) {
		var batch []table.Mutation
		for i := range count {
			m := table.Mutation{Table: rows.Name(), Key: fmt.Append(nil, i), Puts: []table.Put{{Name: []byte("a"), Value: []byte(value)}}}
			for j := 0; value == "0" && (j == 0 || i == 7 && j < 40); j++ {
				m.Puts = append(m.Puts, table.Put{Name: fmt.Append(nil, "b", j), Value: make([]byte, 80_000)})
			}
			batch = append(batch, m)
		}
		testkit.Check(t, c.Batch(t.Context(), batch))
	}
	writeAll("0")
	for _, resuming := range []bool{false, true} {
		stream, written, seen, byGroup := watch(t, rows, client.FromSnapshot()), 0, map[string]int{}, map[string]int{}
		writeAll("0")
		for stream.InSnapshot() || len(seen) < count || slices.Min(slices.Collect(maps.Values(seen))) < written {
			edits, err := stream.Next(t.Context())
			testkit.Check(t, err)
			for _, edit := range edits {
				value, _ := strconv.Atoi(string(edit.Cells[0].Value))
				last, known := seen[string(edit.Key)]
				inGroup, started := byGroup[c.GroupOf(edit.Key)]
				switch seen[string(edit.Key)] = value; {
				case edit.Snapshot == known, !edit.Snapshot && value != last+1, string(edit.Key) == "7" && edit.Snapshot && len(edit.Cells) != 41:
					t.Fatalf("row %s: after %d comes %d in %d cells; snapshot: %v", edit.Key, last, value, len(edit.Cells), edit.Snapshot)
				case edit.Snapshot && !resuming && started && value != inGroup:
					t.Fatalf("one group's snapshot has both %d and %d", inGroup, value)
				}
				byGroup[c.GroupOf(edit.Key)] = value
			}
			if stream.InSnapshot() {
				written++
				writeAll(strconv.Itoa(written))
			}
			if resuming {
				stream.Close()
				stream = watch(t, rows, client.FromCursor(stream.Cursor()))
			}
		}
	}
}
