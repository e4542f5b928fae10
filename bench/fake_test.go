package bench_test

import (
	"bytes"
	"context"
	"maps"
	"slices"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/testkit"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// fake is a store in memory, and its own driver and session.
type fake struct {
	// before, if set, may delay or fail a request.
	before func(key []byte) error

	mu      sync.Mutex
	records map[string]map[string][]byte
}

func (f *fake) Session(context.Context) (bench.Session, error) { return f, nil }
func (f *fake) Close() error                                   { return nil }

func (f *fake) request(key []byte, perform func()) error {
	if f.before != nil {
		if err := f.before(key); err != nil {
			return err
		}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	perform()
	return nil
}

func (f *fake) visit(key string, names [][]byte, visit bench.Visitor) {
	for name, value := range f.records[key] {
		if names == nil || string(names[0]) == name {
			visit([]byte(key), bench.Field{Name: []byte(name), Value: value})
		}
	}
}

func (f *fake) Read(_ context.Context, key []byte, names [][]byte, visit bench.Visitor) error {
	return f.request(key, func() { f.visit(string(key), names, visit) })
}

func (f *fake) Scan(_ context.Context, key []byte, count int, names [][]byte, visit bench.Visitor) error {
	return f.request(key, func() {
		keys := slices.Sorted(maps.Keys(f.records))
		first, _ := slices.BinarySearch(keys, string(key))
		for _, key := range keys[first:min(first+count, len(keys))] {
			f.visit(key, names, visit)
		}
	})
}

func (f *fake) Update(_ context.Context, key []byte, fields []bench.Field) error {
	return f.request(key, func() {
		if f.records[string(key)] == nil {
			f.records[string(key)] = map[string][]byte{}
		}
		for _, field := range fields {
			f.records[string(key)][string(field.Name)] = bytes.Clone(field.Value)
		}
	})
}

func (f *fake) Insert(ctx context.Context, key []byte, fields []bench.Field) error {
	return f.Update(ctx, key, fields)
}

func workload(t testing.TB, name string, overrides ...string) bench.Workload {
	t.Helper()
	w, err := bench.LoadWorkload(name, overrides)
	testkit.Check(t, err)
	return w
}

func loadedFake(t *testing.T, w bench.Workload) *fake {
	t.Helper()
	f := &fake{records: map[string]map[string][]byte{}}
	result, err := bench.Load(t.Context(), f, w, bench.Options{Clients: 3})
	wantFlawless(t, result, err, w.Records)
	return f
}

func run(t testing.TB, d bench.Driver, w bench.Workload, o bench.Options) bench.Result {
	t.Helper()
	result, err := bench.Run(t.Context(), d, w, o)
	testkit.Check(t, err)
	return result
}

func wantFlawless(t *testing.T, r bench.Result, err error, operations int) {
	t.Helper()
	testkit.Check(t, err)
	if r.Operations != int64(operations) || r.Errors+r.WrongValues+r.Unstarted > 0 {
		t.Fatalf("want %d flawless operations, got %+v", operations, r)
	}
}
