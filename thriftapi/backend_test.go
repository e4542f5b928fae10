package thriftapi_test

import (
	"context"
	"log/slog"
	"sync"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/thriftapi"
)

// storeBackend is a Backend on one store in memory, with a clock that tests move.
type storeBackend struct {
	mu      sync.Mutex
	store   *lsm.Store
	schema  *table.Schema
	cluster thriftapi.Cluster
	now     table.Stamp
	changes uint64 // successful calls of Write and Alter
	failure error  // if set, what all but Table return
}

func newStoreBackend(t *testing.T) *storeBackend {
	store, err := lsm.Open(lsm.Options{FS: vfs.NewMem(), Dir: "store", MemtableBytes: 1 << 20, Logger: slog.New(slog.DiscardHandler)})
	must(t, err)
	t.Cleanup(func() { must(t, store.Close()) })
	return &storeBackend{store: store, schema: &table.Schema{}, now: 1e15}
}

// with gives a test safe access to the fields.
func (b *storeBackend) with(access func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	access()
}

func (b *storeBackend) changeCount() (count uint64) {
	b.with(func() { count = b.changes })
	return count
}

func (b *storeBackend) Schema(context.Context) (*table.Schema, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.schema, b.failure
}

func (b *storeBackend) Cluster(context.Context) (thriftapi.Cluster, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.cluster, b.failure
}

func (b *storeBackend) Table(_ context.Context, name table.Name) (*table.Def, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.schema.Table(name)
}

func (b *storeBackend) Alter(_ context.Context, change table.Change) (*table.Schema, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.failure != nil {
		return nil, b.failure
	}
	next, err := b.schema.Apply(change)
	if err == nil {
		b.schema = next
		b.changes++
	}
	return next, err
}

func (b *storeBackend) Write(_ context.Context, mutations []table.Mutation) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.failure != nil {
		return b.failure
	}
	var updates []byte
	for _, m := range mutations {
		def, err := b.schema.Table(m.Table)
		if err != nil {
			return err
		}
		if err := def.CheckMutation(&m); err != nil {
			return err
		}
		updates = lsm.AppendUpdate(updates, ring.Murmur3, def, &m)
	}
	b.now++
	b.changes++
	batch := b.store.NewBatch()
	if err := batch.Apply(updates, b.now); err != nil {
		return err
	}
	return batch.Commit(lsm.Position{Epoch: 1, Counter: b.changes})
}

func (b *storeBackend) Read(_ context.Context, name table.Name, key []byte, slice table.Slice, _ bool) ([]table.Cell, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.failure != nil {
		return nil, b.failure
	}
	def, err := b.schema.Table(name)
	if err != nil {
		return nil, err
	}
	if err := def.CheckKey(key); err != nil {
		return nil, err
	}
	if err := def.CheckSlice(&slice); err != nil {
		return nil, err
	}
	return b.store.Read(lsm.Query{Def: def, Slice: slice, Now: b.now}, key)
}
