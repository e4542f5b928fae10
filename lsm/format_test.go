package lsm

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// The files in testdata are format version 1, which exists on users' disks. If
// a test here fails, it is the code that must change, or the format version.

const sampleStamp = 1_700_000_000 * second

var superTable = &table.Def{ID: 0x01020304, Super: true, Comparator: mustType("UTF8Type"), Subcomparator: mustType("Int32Type"), DefaultTTL: 60}

// samples use every kind of entry, every flag and every kind of key.
var samples = []struct {
	def      *table.Def
	mutation table.Mutation
	policy   foldPolicy
}{
	{plain, put("k\x00y", "a", "1", "b", "2"), neverFold},
	{plain, table.Mutation{
		Key:  []byte("k\x00y"),
		Puts: []table.Put{{Name: []byte("c"), Value: []byte("3"), Timestamp: table.At(9), TTL: 300}},
		Deletes: []table.Delete{
			{Timestamp: table.At(-1)},
			{Name: []byte("b")},
			{Range: table.Range{Low: []byte("d"), High: []byte("f")}, Timestamp: table.At(8)},
		},
	}, alwaysFold},
	{superTable, table.Mutation{
		Key:  []byte("wide"),
		Puts: []table.Put{{Super: []byte("s"), Name: []byte{0, 0, 0, 1}, Value: []byte("4")}},
		Deletes: []table.Delete{
			{Name: []byte("r")},
			{Super: []byte("s"), Name: []byte{0, 0, 0, 2}},
			{Range: table.Range{Low: []byte("t")}},
		},
	}, alwaysSpill},
}

// writeSamples returns a listing of the updates.
func (f *fixture) writeSamples() string {
	var text strings.Builder
	for i, s := range samples {
		update := AppendUpdate(nil, f.partitioner, s.def, &s.mutation)
		fmt.Fprintf(&text, "update %x\n", update)
		f.setPolicy(s.policy)
		b := f.NewBatch()
		check(f.t, b.Apply(update, sampleStamp+table.Stamp(i)))
		b.SetRecord([]byte("key"), []byte("value"))
		check(f.t, b.Commit(f.nextPosition()))
	}
	return text.String()
}

// listKeys returns all that Pebble holds.
func (f *fixture) listKeys() string {
	iter, err := newIterator(f.live.Load().db, nil, nil)
	check(f.t, err)
	var text strings.Builder
	for valid := iter.First(); valid; valid = iter.Next() {
		fmt.Fprintf(&text, "key %x = %x\n", iter.Key(), iter.Value())
	}
	check(f.t, iter.Close())
	return text.String()
}

func listFormat(t *testing.T) string {
	var text strings.Builder
	for _, p := range []ring.Partitioner{ring.Murmur3, ring.XXHash, ring.Ordered} {
		o := testOptions(vfs.NewMem())
		o.Partitioner = p
		f := openFixture(t, o)
		fmt.Fprintf(&text, "%s%s%s\n", readFile(t, o.FS, testDir+"/STORE"), f.writeSamples(), f.listKeys())
	}
	return text.String()
}

func TestBytesWrittenAreFormat1(t *testing.T) {
	want, err := os.ReadFile("testdata/format1.txt")
	check(t, err)
	wantEqual(t, "listing", listFormat(t), string(want))
}

// upkeepSamples returns an update that files rows in an index, and the steps of a
// build and a sweep, with their cursors.
func (f *fixture) upkeepSamples() (updates, cursors [][]byte) {
	f.stamp = sampleStamp
	f.setPolicy(alwaysSpill)
	expiring := table.Mutation{Key: []byte("k"), Puts: []table.Put{{Name: []byte("b"), Value: []byte("2"), TTL: 1}}}
	writes := AppendUpdate(nil, f.partitioner, indexed, new(put("k", "a", "1")))
	writes = AppendUpdate(writes, f.partitioner, indexed, new(put("l", "a", strings.Repeat("long", 10))))
	f.commit(writes)
	f.writeTo(indexed, put("k", "a", "3", "c", "4"), expiring)
	f.stamp += 2 * second

	built, next, err := f.AppendIndexEntries(nil, indexed, byA, nil, f.stamp, 1)
	check(f.t, err)
	updates, cursors = [][]byte{writes, built}, [][]byte{next}
	def := *indexed
	def.GCGraceSeconds = 60
	var swept []byte
	for from := []byte{}; from != nil; cursors = append(cursors, from) {
		swept, from, err = f.AppendSweep(swept, &def, from, f.stamp, 1)
		check(f.t, err)
	}
	f.commit(swept)
	return append(updates, swept), cursors
}

func TestBytesOfIndexesAndSweepsAreFormat1(t *testing.T) {
	f := newFixture(t)
	updates, cursors := f.upkeepSamples()
	var text strings.Builder
	for _, u := range updates {
		fmt.Fprintf(&text, "updates %x\n", u)
	}
	for _, c := range cursors[:len(cursors)-1] {
		fmt.Fprintf(&text, "cursor %x\n", c)
	}
	fmt.Fprintf(&text, "%sdropped %x\n", f.listKeys(), keys.Dropped(byA.ID))
	want, err := os.ReadFile("testdata/format1-upkeep.txt")
	check(t, err)
	wantEqual(t, "listing", text.String(), string(want))
}

func TestSnapshotOfFormat1Installs(t *testing.T) {
	sent, err := os.ReadFile("testdata/format1.snapshot")
	check(t, err)
	f, fresh := newFixture(t), newFixture(t)
	f.install(sent)
	fresh.writeSamples()
	wantEqual(t, "position", f.Applied(), Position{Epoch: 1, Counter: 3})
	wantEqual(t, "keys", f.listKeys(), fresh.listKeys())
	wantEqual(t, "narrow row", formatCells(f.read("k\x00y", table.Slice{})),
		`{"" "a"="1" at 1700000000000000 ttl 0 version 1700000000000000}{"" "c"="3" at 9 ttl 300 version 1700000000000001}`)
	cells, err := f.Read(Query{Def: superTable}, []byte("wide"))
	check(t, err)
	wantEqual(t, "wide row", formatCells(cells), `{"s" "\x00\x00\x00\x01"="4" at 1700000000000002 ttl 60 version 1700000000000002}`)
}

// FuzzApply checks that whatever Apply accepts can be merged, spilled, read and swept.
func FuzzApply(f *testing.F) {
	for _, s := range samples {
		f.Add(AppendUpdate(nil, ring.Murmur3, s.def, &s.mutation))
	}
	upkeep, _ := newFixture(f).upkeepSamples()
	for _, updates := range upkeep {
		f.Add(slices.Concat(upkeep[0], updates))
	}
	f.Fuzz(func(t *testing.T, updates []byte) {
		store := newFixture(t)
		for i, policy := range []foldPolicy{neverFold, alwaysSpill, alwaysSpill, neverFold} {
			store.setPolicy(policy)
			b := store.NewBatch()
			if b.Apply(updates, sampleStamp+table.Stamp(i)) != nil {
				wantError(t, b.Commit(store.nextPosition()), "malformed")
				return
			}
			check(t, b.Commit(store.nextPosition()))
		}
		for _, def := range []*table.Def{plain, superTable} {
			check(t, store.Scan(Query{Def: def}, ring.Range{}, nil, func(table.Row) bool { return true }))
		}
		store.stamp = sampleStamp + second
		store.sweep(indexed, 1)
	})
}

// FuzzCursor checks that a pass from any cursor is refused, or ends and leaves
// the live cells alone.
func FuzzCursor(f *testing.F) {
	_, cursors := newFixture(f).upkeepSamples()
	for _, c := range append(cursors, []byte{0}, []byte{9, 3}) {
		f.Add(c)
	}
	f.Fuzz(func(t *testing.T, cursor []byte) {
		store := newFixture(t)
		store.upkeepSamples()
		want := store.dump()
		for from := cursor; from != nil; {
			updates, next, err := store.AppendSweep(nil, indexed, from, store.stamp, 1)
			if err != nil {
				wantError(t, err, "malformed")
			}
			store.commit(updates)
			from = next
		}
		wantEqual(t, "rows", store.dump(), want)
	})
}
