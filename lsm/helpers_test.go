package lsm

import (
	"bytes"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"go.uber.org/goleak"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	testDir = "/data/store"
	second  = table.Stamp(1_000_000)
)

var (
	plain = &table.Def{ID: 7}
	// indexed is plain with an index on column "a".
	indexed = &table.Def{ID: 7, Columns: []table.ColumnDef{{Name: []byte("a"), Index: byA}}}
	byA     = &table.Index{ID: 8, Name: "by_a"}

	neverFold   = foldPolicy{everyBytes: 1 << 60, everyWrites: 1 << 60, spillBytes: 1 << 30}
	alwaysFold  = foldPolicy{everyBytes: 1, everyWrites: 1, spillBytes: 1 << 30}
	alwaysSpill = foldPolicy{everyBytes: 1, everyWrites: 1}
	oftenSpill  = foldPolicy{everyBytes: 1 << 10, everyWrites: 3, spillBytes: 48}
)

// tester is what the testing package and rapid have in common.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
	Cleanup(func())
}

func check(t tester, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("unexpected error: %v", err)
	}
}

func wantError(t tester, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Fatalf("got error %v, want one with %q", err, text)
	}
}

func wantEqual[T comparable](t tester, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Fatalf("%s:\n got %v\nwant %v", what, got, want)
	}
}

func mustType(name string) table.Type {
	t, err := table.ParseType(name)
	if err != nil {
		panic(err)
	}
	return t
}

// fixture is a store with a writer that counts stamps and positions.
type fixture struct {
	*Store
	t       tester
	options Options
	epoch   uint64
	stamp   table.Stamp
}

func testOptions(fs vfs.FS) Options {
	return Options{FS: fs, Dir: testDir, MemtableBytes: 1 << 20, Logger: slog.New(slog.DiscardHandler)}
}

func newFixture(t tester) *fixture { return openFixture(t, testOptions(vfs.NewMem())) }

func openFixture(t tester, o Options) *fixture {
	t.Helper()
	s, err := Open(o)
	check(t, err)
	f := &fixture{Store: s, t: t, options: o, epoch: 1}
	t.Cleanup(func() { _ = f.Close() })
	return f
}

func (f *fixture) setPolicy(p foldPolicy) { f.batch.folds.policy = p }

func (f *fixture) reopen() {
	f.t.Helper()
	policy := f.batch.folds.policy
	check(f.t, f.Close())
	s, err := Open(f.options)
	check(f.t, err)
	f.Store = s
	f.setPolicy(policy)
}

func (f *fixture) compact() {
	f.t.Helper()
	check(f.t, f.Flush())
	check(f.t, f.live.Load().db.Compact(context.Background(), []byte{0}, []byte{0xff}, false))
}

func (f *fixture) nextPosition() Position {
	return Position{Epoch: f.epoch, Counter: f.Applied().Counter + 1}
}

// write commits mutations of the plain table in one batch.
func (f *fixture) write(mutations ...table.Mutation) {
	f.t.Helper()
	f.writeTo(plain, mutations...)
}

func (f *fixture) writeTo(def *table.Def, mutations ...table.Mutation) {
	f.t.Helper()
	b := f.NewBatch()
	for i := range mutations {
		f.stamp++
		check(f.t, b.Apply(AppendUpdate(nil, f.partitioner, def, &mutations[i]), f.stamp))
	}
	check(f.t, b.Commit(f.nextPosition()))
}

// commit commits updates in one batch.
func (f *fixture) commit(updates ...[]byte) {
	f.t.Helper()
	b := f.NewBatch()
	for _, u := range updates {
		f.stamp++
		check(f.t, b.Apply(u, f.stamp))
	}
	check(f.t, b.Commit(f.nextPosition()))
}

func (f *fixture) drop(id table.ID) {
	f.t.Helper()
	b := f.NewBatch()
	b.DropTable(id)
	check(f.t, b.Commit(f.nextPosition()))
}

// sweep makes a whole pass, and returns how many of its steps had updates.
func (f *fixture) sweep(def *table.Def, budgetBytes int) (steps int) {
	f.t.Helper()
	for from := []byte{}; from != nil; {
		updates, next, err := f.AppendSweep(nil, def, from, f.stamp, budgetBytes)
		check(f.t, err)
		if from = next; len(updates) > 0 {
			f.commit(updates)
			steps++
		}
	}
	return steps
}

// countKeys counts the keys of a table or an index.
func (f *fixture) countKeys(id table.ID) (count int) {
	f.t.Helper()
	for _, owned := range keys.Owned(id) {
		iter, err := newIterator(f.live.Load().db, owned.Lower, owned.Upper)
		check(f.t, err)
		for valid := iter.First(); valid; valid = iter.Next() {
			count++
		}
		check(f.t, iter.Close())
	}
	return count
}

func (f *fixture) read(key string, slice table.Slice) []table.Cell {
	f.t.Helper()
	cells, err := f.Read(Query{Def: plain, Slice: slice, Now: f.stamp}, []byte(key))
	check(f.t, err)
	return cells
}

// dump prints the plain table and the records.
func (f *fixture) dump() string {
	f.t.Helper()
	var text strings.Builder
	check(f.t, f.Scan(Query{Def: plain}, ring.Range{}, nil, func(r table.Row) bool {
		text.WriteString(formatRow(r))
		return true
	}))
	check(f.t, f.Records(nil, func(key, value []byte) error {
		fmt.Fprintf(&text, "record %q=%q\n", key, value)
		return nil
	}))
	return text.String()
}

// stream returns a snapshot of the store as it is sent.
func (f *fixture) stream() []byte {
	f.t.Helper()
	snapshot, err := f.Snapshot()
	check(f.t, err)
	var sent bytes.Buffer
	n, err := snapshot.WriteTo(&sent)
	check(f.t, err)
	wantEqual(f.t, "bytes written", n, int64(sent.Len()))
	check(f.t, snapshot.Close())
	return sent.Bytes()
}

func (f *fixture) install(stream []byte) {
	f.t.Helper()
	received, err := f.Receive(bytes.NewReader(stream))
	check(f.t, err)
	check(f.t, f.Install(received))
}

// generations counts the subfolders of the store.
func (f *fixture) generations() int {
	f.t.Helper()
	f.retiring.Wait()
	names, err := f.options.FS.List(f.options.Dir)
	check(f.t, err)
	return len(slices.DeleteFunc(names, func(name string) bool { return !strings.HasPrefix(name, "gen-") }))
}

// put returns a mutation that writes pairs of names and values.
func put(key string, pairs ...string) table.Mutation {
	m := table.Mutation{Key: []byte(key)}
	for pair := range slices.Chunk(pairs, 2) {
		m.Puts = append(m.Puts, table.Put{Name: []byte(pair[0]), Value: []byte(pair[1])})
	}
	return m
}

func formatCells(cells []table.Cell) string {
	var text strings.Builder
	for _, c := range cells {
		fmt.Fprintf(&text, "{%q %q=%q at %d ttl %d version %d}", c.Super, c.Name, c.Value, c.Timestamp, c.TTL, c.Version)
	}
	return text.String()
}

func formatRow(r table.Row) string { return fmt.Sprintf("%q: %s\n", r.Key, formatCells(r.Cells)) }

func (s *Store) Scan(q Query, span ring.Range, from []byte, visit func(table.Row) bool) error {
	return s.Search(q, nil, nil, span, from, func(r table.Row, _ bool) bool { return visit(r) })
}
