package slowdisk

import (
	"bytes"
	"slices"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/acazoo/acazoo/internal/testkit"
)

// newDisk returns a disk whose underlying file system refuses every sync.
func newDisk() (*disk, *fakeClock) {
	clock := &fakeClock{}
	refuseSyncs := errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileSync || op.Kind == errorfs.OpFileSyncData || op.Kind == errorfs.OpFileSyncTo {
			return errorfs.ErrInjected
		}
		return nil
	})
	return &disk{errorfs.Wrap(vfs.NewMem(), refuseSyncs), newQueue(bytePerMicrosecond, clock)}, clock
}

func TestWhatEachCallCosts(t *testing.T) {
	d, clock := newDisk()
	content, read := bytes.Repeat([]byte("x"), 1000), make([]byte, 1000)
	f, err := d.Create("a", vfs.WriteCategoryUnspecified)
	testkit.Check(t, err)
	var previous time.Duration
	expect := func(call string, want time.Duration, err error) {
		t.Helper()
		testkit.Check(t, err)
		if took := clock.elapsed - previous; took != want {
			t.Errorf("%s took %v, wanted %v", call, took, want)
		}
		previous = clock.elapsed
	}

	_, err = f.Write(slices.Clone(content))
	expect("Write", 0, err)
	_, err = f.SyncTo(300)
	expect("SyncTo", 300*us, err)
	_, err = f.SyncTo(200)
	expect("SyncTo of clean bytes", 0, err)
	expect("SyncData", 700*us+syncCost, f.SyncData())
	expect("Sync of a clean file", syncCost, f.Sync())
	_, err = f.WriteAt(slices.Clone(content[:400]), 0)
	expect("WriteAt", 0, err)
	expect("Close", 400*us, f.Close())

	f, err = d.Open("a", vfs.SequentialReadsOption)
	expect("Open", 0, err)
	expect("Prefetch", 0, f.Prefetch(0, 1000))
	_, err = f.Read(read)
	expect("Read", 1000*us, err)
	_, err = f.ReadAt(read[:250], 500)
	expect("ReadAt of the same bytes", 250*us, err)
	if !bytes.Equal(read, content) {
		t.Errorf("read back %q", read)
	}
}

func TestAllFilesShareTheQueue(t *testing.T) {
	d, clock := newDisk()
	clock.frozen = true
	sync := func(f vfs.File, err error) {
		testkit.Check(t, err)
		testkit.Check(t, f.Sync())
		testkit.Check(t, f.Close())
	}
	sync(d.Create("a", vfs.WriteCategoryUnspecified))
	sync(d.Open("a"))
	sync(d.OpenReadWrite("a", vfs.WriteCategoryUnspecified))
	sync(d.ReuseForWrite("a", "b", vfs.WriteCategoryUnspecified))
	sync(d.OpenDir("/"))
	if want := []time.Duration{100, 200, 300, 400, 500}; !slices.Equal(clock.sleeps, want) {
		t.Errorf("slept %d µs, wanted %d", clock.sleeps, want)
	}
}

func TestPebbleSyncsInItsUsualSteps(t *testing.T) {
	const step = 512 << 10
	d, clock := newDisk()
	f, err := d.Create("a", vfs.WriteCategoryUnspecified)
	testkit.Check(t, err)
	f = vfs.NewSyncingFile(f, vfs.SyncingFileOptions{BytesPerSync: step})
	for range 4 {
		_, err := f.Write(make([]byte, step))
		testkit.Check(t, err)
	}
	// It stays a mebibyte behind the writes.
	if want := []time.Duration{step, step}; !slices.Equal(clock.sleeps, want) {
		t.Errorf("slept %d µs, wanted %d", clock.sleeps, want)
	}
}
