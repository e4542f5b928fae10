package lsm

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/acazoo/acazoo/table"
)

// crash is what a power loss leaves, and what the store had promised by then.
type crash struct {
	before  string
	disk    *vfs.MemFS
	durable Position
}

// crashRecorder notes a crash before every change to a file system.
type crashRecorder struct {
	disk  *vfs.MemFS
	store atomic.Pointer[Store]

	mu      sync.Mutex
	random  *rand.Rand
	crashes []crash
}

func (r *crashRecorder) String() string { return "crash recorder" }

func (r *crashRecorder) MaybeError(op errorfs.Op) error {
	if op.Kind.ReadOrWrite() == errorfs.OpIsWrite {
		r.record(fmt.Sprintf("operation %d on %s", op.Kind, op.Path))
	}
	return nil
}

func (r *crashRecorder) record(before string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	c := crash{before: before}
	if s := r.store.Load(); s != nil {
		c.durable = s.Durable()
	}
	c.disk = r.disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: pick(r.random, 0, 0, 50, 100), RNG: r.random})
	r.crashes = append(r.crashes, c)
}

func TestFault12PowerLossAtAnyPoint(t *testing.T) {
	t.Parallel()
	donor := newFixture(t)
	donor.write(put("row", "from", "the donor"))
	older := donor.stream()

	recorder := &crashRecorder{disk: vfs.NewCrashableMem(), random: rand.New(rand.NewPCG(1, 2))}
	f := openFixture(t, testOptions(errorfs.Wrap(recorder.disk, recorder)))
	recorder.store.Store(f.Store)
	f.setPolicy(oftenSpill)

	// An Install moves the position back, so states are ordered by when they held.
	type state struct {
		order int
		dump  string
	}
	states := map[Position]state{}
	remember := func() { states[f.Applied()] = state{len(states), f.dump()} }
	work := func() {
		f.epoch++
		for i := range 9 {
			m := put(fmt.Sprint("row", i%2), fmt.Sprint("column", i), strings.Repeat("v", 20))
			m.Deletes = []table.Delete{{Range: table.Range{High: fmt.Append(nil, "column", i-4)}}}
			// The ghost of this row shows whether the next batch's sweep is in.
			ghost := table.Mutation{Key: fmt.Append(nil, "ghost", i), Deletes: []table.Delete{{}}}
			f.stamp++
			b := f.NewBatch()
			check(t, b.Apply(AppendUpdate(nil, f.partitioner, plain, &ghost), f.stamp))
			check(t, b.Apply(AppendUpdate(nil, f.partitioner, plain, &m), f.stamp))
			sweep, _, err := f.AppendSweep(nil, plain, nil, f.stamp, 1<<20)
			check(t, err)
			check(t, b.Apply(sweep, f.stamp))
			b.SetRecord([]byte("stamp"), fmt.Append(nil, f.stamp))
			check(t, b.Commit(f.nextPosition()))
			remember()
			if i%4 == 3 {
				check(t, f.Flush())
				wantEqual(t, "durable after a flush", f.Durable(), f.Applied())
			}
		}
	}
	remember()
	work()
	f.compact()
	f.stream()
	work()
	f.install(older)
	remember()
	recorder.record("anything after the install")
	work()
	check(t, f.Close())
	wantEqual(t, "durable after closing", f.Durable(), f.Applied())
	recorder.record("the end")

	reached := map[uint64]bool{}
	for _, c := range recorder.crashes {
		s, err := Open(testOptions(c.disk))
		if err != nil {
			t.Fatalf("crash before %s: %v", c.before, err)
		}
		recovered := &fixture{Store: s, t: t, options: testOptions(c.disk)}
		want, known := states[s.Applied()]
		if !known || want.order < states[c.durable].order {
			t.Fatalf("crash before %s: recovered %v, but %v was durable", c.before, s.Applied(), c.durable)
		}
		wantEqual(t, "state after a crash before "+c.before, recovered.dump(), want.dump)
		wantEqual(t, "generations after a crash before "+c.before, recovered.generations(), 1)
		reached[s.Applied().Epoch] = true
		check(t, s.Close())
	}
	wantEqual(t, "epochs that some crash recovered", len(reached), int(f.epoch)+1)
}

// failingFS fails the changes to files whose paths end in suffix, while on is set.
func failingFS(fs vfs.FS, on *atomic.Bool, suffix string) vfs.FS {
	return errorfs.Wrap(fs, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if on.Load() && op.Kind.ReadOrWrite() == errorfs.OpIsWrite && strings.HasSuffix(op.Path, suffix) {
			return errorfs.ErrInjected
		}
		return nil
	}))
}

func TestFailedFlushStopsWrites(t *testing.T) {
	var failing atomic.Bool
	f := openFixture(t, testOptions(failingFS(vfs.NewMem(), &failing, ".sst")))
	f.write(put("row", "a", "1"))
	check(t, f.Flush())
	durable := f.Durable()
	f.write(put("row", "b", "2"))

	failing.Store(true)
	wantError(t, f.Flush(), "injected")
	wantError(t, f.NewBatch().Commit(f.nextPosition()), "injected")
	wantEqual(t, "cells still readable", len(f.read("row", table.Slice{})), 2)
	wantError(t, f.Close(), "injected")
	wantEqual(t, "durable", f.Durable(), durable)

	failing.Store(false)
	wantEqual(t, "position when opened again", openFixture(t, f.options).Applied(), durable)
}

func TestInstallThatCannotMoveTheMarkerStopsWrites(t *testing.T) {
	donor := newFixture(t)
	donor.write(put("row", "from", "the donor"))

	var failing atomic.Bool
	f := openFixture(t, testOptions(failingFS(vfs.NewMem(), &failing, "STORE.new")))
	f.write(put("row", "my", "own"))
	check(t, f.Flush())
	before := f.dump()
	received, err := f.Receive(strings.NewReader(string(donor.stream())))
	check(t, err)

	failing.Store(true)
	wantError(t, f.Install(received), "injected")
	wantError(t, f.NewBatch().Commit(f.nextPosition()), "injected")
	wantError(t, f.Close(), "injected")

	failing.Store(false)
	f = openFixture(t, f.options)
	wantEqual(t, "state", f.dump(), before)
	wantEqual(t, "generations", f.generations(), 1)
}
