package mirror_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/internal/testkit/testcluster"
	"github.com/acazoo/acazoo/mirror"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// memory is a handler that also checks what it is told.
type memory struct {
	t     *testing.T
	mu    sync.Mutex
	cells map[string]string
	calls int
}

func column(key []byte, c table.Cell) string { return fmt.Sprintf("%q/%q/%q", key, c.Super, c.Name) }

func content(c table.Cell) string {
	return fmt.Sprint(xxhash.Sum64(c.Value), c.Timestamp, c.TTL, c.Version)
}

func (m *memory) Put(key []byte, cell table.Cell) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.cells[column(key, cell)], m.calls = content(cell), m.calls+1
}

func (m *memory) Delete(key []byte, cell table.Cell) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.cells[column(key, cell)] != content(cell) {
		m.t.Errorf("%s is deleted, but the handler has %q", column(key, cell), m.cells[column(key, cell)])
	}
	delete(m.cells, column(key, cell))
	m.calls++
}

func (m *memory) copy() map[string]string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return maps.Clone(m.cells)
}

type fixture struct {
	t       *testing.T
	cluster *testcluster.Cluster
	client  *client.Client
	config  mirror.Config
	*mirror.Mirror
	memory *memory
}

func start(t *testing.T, def table.Def, settings ...string) *fixture {
	cluster, err := testcluster.Start(2, ring.Murmur3, settings...)
	testkit.Check(t, err)
	f := &fixture{t: t, cluster: cluster, config: mirror.Config{Cluster: client.Config{Nodes: cluster.RPC}, Table: name, Dir: t.TempDir()}}
	f.client, err = client.Connect(t.Context(), f.config.Cluster)
	testkit.Check(t, err)
	t.Cleanup(func() { f.close(); _, _ = f.client.Close(), cluster.Close() })
	def.Name = name
	testkit.Check(t, f.client.CreateTable(t.Context(), def))
	return f
}

var name = table.Name{Keyspace: "app", Table: "rows"}

func (f *fixture) open() {
	f.close()
	f.memory = &memory{t: f.t, cells: map[string]string{}}
	f.config.Handler = f.memory
	var err error
	f.Mirror, err = mirror.Open(f.config)
	testkit.Check(f.t, err)
}

func (f *fixture) close() {
	if f.Mirror != nil {
		testkit.Check(f.t, f.Close())
	}
	f.Mirror = nil
}

func (f *fixture) scan() map[string]string {
	cells := map[string]string{}
	for row, err := range f.client.Table(name.Keyspace, name.Table).Scan(f.t.Context(), client.Scan{}) {
		testkit.Check(f.t, err)
		for _, cell := range row.Cells {
			cells[column(row.Key, cell)] = content(cell)
		}
	}
	return cells
}

func (f *fixture) sync() {
	f.t.Helper()
	ctx, cancel := context.WithTimeout(f.t.Context(), testkit.Patience)
	defer cancel()
	testkit.Check(f.t, f.Sync(ctx))
}

func (f *fixture) expectEqual() {
	f.t.Helper()
	f.sync()
	if got := f.memory.copy(); !maps.Equal(got, f.scan()) {
		f.t.Fatalf("the mirror has %v,\nand the table %v", got, f.scan())
	}
}

func (f *fixture) put(key string, puts ...table.Put) {
	_, err := f.client.Mutate(f.t.Context(), table.Mutation{Table: name, Key: []byte(key), Puts: puts})
	testkit.Check(f.t, err)
}

// draw makes few names and timestamps meet often, and some rows wide.
func draw(random *rand.Rand, super bool) table.Mutation {
	number := func() []byte { return []byte{0, 0, 0, byte(random.IntN(8))} }
	within := func() []byte {
		if super {
			return number()
		}
		return nil
	}
	timestamp := func() table.Timestamp {
		if random.IntN(20) == 0 {
			return table.Timestamp{}
		}
		return table.At(random.Int64N(30))
	}
	m := table.Mutation{Table: name, Key: fmt.Append(nil, "row", random.IntN(40))}
	for range random.IntN(5) {
		value := bytes.Repeat(number(), []int{0, 1, 1, 3000}[random.IntN(4)])
		m.Puts = append(m.Puts, table.Put{Super: within(), Name: number(), Value: value, Timestamp: timestamp(), TTL: int32(random.IntN(2) * 3600)})
	}
	switch d := (table.Delete{Timestamp: table.At(random.Int64N(25))}); random.IntN(8) {
	case 0:
		m.Deletes = append(m.Deletes, d)
	case 1, 2:
		d.Super, d.Name = within(), number()
		m.Deletes = append(m.Deletes, d)
	case 3:
		d.Range = table.Range{Low: []byte{0, 0, 0, byte(random.IntN(4))}, High: []byte{0, 0, 0, byte(4 + random.IntN(4))}}
		m.Deletes = append(m.Deletes, d)
	}
	return m
}

func TestMirrorEqualsAScanThroughRandomWritesSweepsRestartsAndTruncation(t *testing.T) {
	numbers, err := table.ParseType("Int32Type")
	testkit.Check(t, err)
	for seed, def := range []table.Def{{GCGraceSeconds: 3600}, {Comparator: numbers}, {Super: true, Comparator: numbers, Subcomparator: numbers}} {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			f, random := start(t, def, "sweep.interval=50ms"), rand.New(rand.NewPCG(uint64(seed), 0))
			for round := range 12 {
				for range 60 {
					_, err := f.client.Mutate(t.Context(), draw(random, def.Super))
					testkit.Check(t, err)
				}
				if round%3 == 0 {
					f.open()
				}
				if f.expectEqual(); round%3 == 2 {
					f.close()
				}
				if round == 6 {
					testkit.Check(t, f.client.Alter(t.Context(), table.Change{TruncateTable: &name}))
				}
			}
		})
	}
}

func TestMirrorThatFellOffTheLogTellsOnlyTheDifference(t *testing.T) {
	f := start(t, table.Def{}, "log.retention=64KiB", "storage.memtable_size=64KiB")
	var wide []table.Put
	for i := range 100 {
		f.put(fmt.Sprint(i), table.Put{Name: []byte("c")})
		wide = append(wide, table.Put{Name: fmt.Append(nil, i), Value: make([]byte, 30_000)})
	}
	f.put("wide", wide...)
	f.open()
	f.expectEqual()
	f.close()

	rows := f.client.Table(name.Keyspace, name.Table)
	stream, err := rows.Watch(t.Context(), client.FromNow())
	testkit.Check(t, err)
	cursor := stream.Cursor()
	stream.Close()
	testkit.Check(t, rows.DeleteRow(t.Context(), []byte("7")))
	testkit.Await(t, "the log to move on", func() bool {
		f.put("8", table.Put{Name: []byte("c"), Value: make([]byte, 100_000)})
		stream, err := rows.Watch(t.Context(), client.FromCursor(cursor))
		testkit.Check(t, err)
		defer stream.Close()
		for edits := []table.Edit(nil); err == nil && !slices.ContainsFunc(edits, func(e table.Edit) bool { return string(e.Key) == "8" }); {
			edits, err = stream.Next(t.Context())
		}
		return errors.Is(err, client.ErrGap)
	})
	f.open()
	if f.expectEqual(); f.memory.calls > 200+3 {
		t.Errorf("it took %d calls", f.memory.calls)
	}
}

func TestExpiriesAreToldAlsoWhileTheClusterIsDown(t *testing.T) {
	f := start(t, table.Def{})
	f.put("kept", table.Put{Name: []byte("c"), TTL: 2})
	f.put("kept", table.Put{Name: []byte("c")})
	f.open()
	f.sync()
	testkit.Await(t, "the mirror to be online", func() bool { return f.Status().Online })
	for i := range 20 {
		key := fmt.Append(nil, i)
		stamp, err := f.MutateAndWait(t.Context(), table.Mutation{Key: key, Puts: []table.Put{{Name: []byte("c"), TTL: 3}}})
		if cells := f.memory.copy(); err != nil || !strings.HasSuffix(cells[column(key, table.Cell{Name: []byte("c")})], fmt.Sprint(stamp)) {
			t.Fatalf("after the write the handler has %v: %v", cells, err)
		}
	}
	f.close()
	_ = f.cluster.Close()

	f.open()
	if s := f.Status(); !s.Loaded || s.Online || s.Behind <= 0 || s.Err == nil {
		t.Errorf("without its cluster it is %+v", s)
	}
	if _, err := f.Mutate(t.Context(), table.Mutation{Key: []byte("k")}); !errors.Is(err, client.ErrUnavailable) {
		t.Errorf("a write gave %v", err)
	}
	testkit.Await(t, "the expiries", func() bool { cells := f.memory.copy(); return len(cells) == 1 })

	if _, err := mirror.Open(f.config); err == nil || !strings.Contains(err.Error(), "in use") {
		t.Errorf("a second mirror in the folder: %v", err)
	}
	f.close()
	f.config.Table.Table = "other"
	if _, err := mirror.Open(f.config); err == nil || !strings.Contains(err.Error(), "holds a copy of app.rows") {
		t.Errorf("another table in the folder: %v", err)
	}
}
