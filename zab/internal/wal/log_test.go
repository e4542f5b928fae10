package wal

import (
	"bytes"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/acazoo/acazoo/zab/internal/core"
)

func TestOpenRefusesBadOptions(t *testing.T) {
	for _, opts := range []Options{
		{},
		{Dir: testDir, SegmentBytes: -1},
		{Dir: testDir, SegmentBytes: maxSegmentBytes + 1},
	} {
		opts.FS = vfs.NewMem()
		if _, err := Open(opts); err == nil {
			t.Errorf("Open accepted folder %q with segments of %d bytes", opts.Dir, opts.SegmentBytes)
		}
	}
}

func TestBadArgumentsChangeNothing(t *testing.T) {
	appendOf := func(entries ...core.Entry) func(*Log) error {
		return func(l *Log) error { return l.Append(entries) }
	}
	truncateTo := func(z core.Zxid) func(*Log) error {
		return func(l *Log) error { return l.Truncate(z) }
	}
	readOf := func(from, to uint64) func(*Log) error {
		return func(l *Log) error { _, err := l.Read(from, to, 0); return err }
	}
	want := model{base: zxid(1, 10), entries: slices.Concat(run(2, 11, 12), run(4, 13, 14))}
	for name, call := range map[string]func(*Log) error{
		"append after a gap":           appendOf(run(4, 16, 16)...),
		"append a counter again":       appendOf(run(5, 14, 14)...),
		"append an older epoch":        appendOf(run(3, 15, 15)...),
		"append a batch that ends ill": appendOf(slices.Concat(run(4, 15, 16), run(4, 18, 18))...),
		"append too much data":         appendOf(core.Entry{Zxid: zxid(4, 15), Data: make([]byte, MaxEntryBytes+1)}),
		"truncate before the base":     truncateTo(zxid(1, 9)),
		"truncate to another base":     truncateTo(zxid(2, 10)),
		"truncate to another epoch":    truncateTo(zxid(2, 13)),
		"truncate past the end":        truncateTo(zxid(4, 15)),
		"read past the end":            readOf(15, 20),
		"read backwards":               readOf(13, 12),
		"read the base":                readOf(10, 12),
	} {
		t.Run(name, func(t *testing.T) {
			l := open(t, testOptions(vfs.NewMem()))
			must(t, l.Reset(want.base))
			must(t, l.Append(want.entries))
			if call(l) == nil {
				t.Fatal("the call succeeded")
			}
			wantLog(t, l, want)
		})
	}
}

func TestTrim(t *testing.T) {
	const fullSegment = testSegmentBytes + recordHeaderBytes // with its link
	for _, c := range []struct {
		name      string
		upTo      uint64
		keepBytes int64
		base      int
		segments  []uint64
	}{
		{"within the first segment", 3, 0, 0, []uint64{1, 2, 3}},
		{"to the end of a segment", 4, 0, 4, []uint64{2, 3}},
		{"into the next segment", 7, 0, 4, []uint64{2, 3}},
		{"everything", math.MaxUint64, 0, 8, []uint64{3}},
		{"keeping some bytes", 10, fullSegment, 4, []uint64{2, 3}},
		{"keeping all bytes", 10, 3 * fullSegment, 0, []uint64{1, 2, 3}},
	} {
		t.Run(c.name, func(t *testing.T) {
			fs := vfs.NewCrashableMem()
			l := openWith(t, fs, run(1, 1, 10))
			want := model{entries: run(1, 1, 10)}.withoutFirst(c.base)
			base, err := l.Trim(c.upTo, c.keepBytes)
			if err != nil || base != want.base {
				t.Fatalf("Trim() = %v, %v, want %v", base, err, want.base)
			}
			if _, err := l.Read(base.Counter, 10, 0); !errors.Is(err, ErrTrimmed) {
				t.Errorf("reading the base gave %v, want ErrTrimmed", err)
			}
			fs = powerLoss(fs)
			wantSegments(t, fs, c.segments...)
			recovered := open(t, testOptions(fs))
			wantLog(t, recovered, want)
			if recovered.Bytes() != l.Bytes() {
				t.Errorf("Bytes() = %d after recovery, and %d before", recovered.Bytes(), l.Bytes())
			}
		})
	}
}

func TestTruncationOutlivesTheSegmentItReachedInto(t *testing.T) {
	want := model{base: zxid(1, 2), entries: run(2, 3, 4)}
	fs := vfs.NewCrashableMem()
	l := openWith(t, fs, run(1, 1, 5))
	must(t, l.Truncate(want.base))
	must(t, l.Append(want.entries))
	_, err := l.Trim(2, 0)
	must(t, err)

	wantSegments(t, fs, 2)
	wantLog(t, l, want)
	wantLog(t, open(t, testOptions(powerLoss(fs))), want)
}

func TestResetKeepsEpochsAndFreesSegments(t *testing.T) {
	for _, base := range []core.Zxid{{}, zxid(1, 5), zxid(9, 5), zxid(3, 1000)} {
		want := model{epochs: core.Epochs{Accepted: 9, Current: 1}, base: base}
		fs := vfs.NewCrashableMem()
		l := openWith(t, fs, run(1, 1, 10))
		must(t, l.SaveEpochs(want.epochs))
		must(t, l.Reset(base))

		fs = powerLoss(fs)
		wantSegments(t, fs, 4)
		wantLog(t, open(t, testOptions(fs)), want)
	}
}

func TestCallersKeepTheirMemory(t *testing.T) {
	l := open(t, testOptions(vfs.NewMem()))
	appended := run(1, 1, 2)
	must(t, l.Append(appended))
	clear(appended[0].Data)
	read := readAll(t, l)
	clear(read[0].Data)
	must(t, l.Append(run(1, 3, 6)))

	wantLog(t, l, model{entries: run(1, 1, 6)})
	if !sameEntries(read[1:], run(1, 2, 2)) {
		t.Error("a later call changed an entry that had been read")
	}
}

func TestFileOperationsPerCall(t *testing.T) {
	var writes, syncs, reads int
	fs := hooked(vfs.NewMem(), func(op errorfs.Op) error {
		switch op.Kind {
		case errorfs.OpFileWrite, errorfs.OpFileWriteAt:
			writes++
		case errorfs.OpFileSync, errorfs.OpFileSyncData:
			syncs++
		case errorfs.OpFileReadAt:
			reads++
		}
		return nil
	})
	l := open(t, Options{FS: fs, Dir: testDir})
	for _, step := range []struct {
		name                 string
		call                 func() error
		writes, syncs, reads int
	}{
		{"seal a new log", l.Seal, 0, 0, 0},
		{"append", func() error { return l.Append(run(1, 1, 5000)) }, 0, 0, 0},
		{"flush", l.Flush, 1, 0, 0},
		{"seal before a sync", l.Seal, 0, 0, 0},
		{"sync", l.Sync, 0, 1, 0},
		{"sync again", l.Sync, 0, 0, 0},
		{"seal", l.Seal, 1, 0, 0},
		{"sync after a seal", l.Sync, 0, 0, 0},
		{"seal again", l.Seal, 0, 0, 0},
		{"read one entry", func() error { _, err := l.Read(4000, 5000, 0); return err }, 0, 0, 1},
		{"trim nothing", func() error { _, err := l.Trim(5000, 0); return err }, 0, 0, 0},
		{"truncate", func() error { return l.Truncate(zxid(1, 7)) }, 0, 0, 0},
		{"save epochs", func() error { return l.SaveEpochs(core.Epochs{Accepted: 2}) }, 1, 1, 0},
		{"close", l.Close, 1, 0, 0},
	} {
		writes, syncs, reads = 0, 0, 0
		must(t, step.call())
		if writes != step.writes || syncs != step.syncs || reads != step.reads {
			t.Errorf("%s: %d writes, %d syncs and %d reads, want %d, %d and %d",
				step.name, writes, syncs, reads, step.writes, step.syncs, step.reads)
		}
	}
}

func TestFirstErrorIsPermanent(t *testing.T) {
	for name, kind := range map[string]errorfs.OpKind{
		"write":       errorfs.OpFileWriteAt,
		"sync":        errorfs.OpFileSyncData,
		"preallocate": errorfs.OpFilePreallocate,
	} {
		t.Run(name, func(t *testing.T) {
			failing := false
			l := open(t, testOptions(hooked(vfs.NewMem(), func(op errorfs.Op) error {
				if failing && op.Kind == kind {
					return errorfs.ErrInjected
				}
				return nil
			})))
			failing = true
			first := l.SaveEpochs(core.Epochs{Accepted: 1})
			failing = false
			if !errors.Is(first, errorfs.ErrInjected) {
				t.Fatalf("SaveEpochs() = %v, want the injected error", first)
			}
			if epochs := l.Stored().Epochs; epochs != (core.Epochs{}) {
				t.Errorf("Stored() shows epochs %+v that were not saved", epochs)
			}
			wantEveryCallToFail(t, l, first)
		})
	}
}

func TestClosedLogRefusesCalls(t *testing.T) {
	l := open(t, testOptions(vfs.NewMem()))
	must(t, l.Close())
	wantEveryCallToFail(t, l, errClosed)
}

func wantEveryCallToFail(t *testing.T, l *Log, want error) {
	t.Helper()
	_, readErr := l.Read(1, 1, 0)
	_, trimErr := l.Trim(0, 0)
	for i, err := range []error{
		readErr, trimErr, l.Append(run(1, 1, 1)), l.Truncate(core.Zxid{}), l.Reset(core.Zxid{}),
		l.SaveEpochs(core.Epochs{}), l.Flush(), l.Sync(), l.Seal(), l.Close(),
	} {
		if !errors.Is(err, want) {
			t.Errorf("call %d returned %v, want %v", i, err, want)
		}
	}
}

func TestRestrictedFileSystem(t *testing.T) {
	fs := hooked(vfs.NewMem(), func(op errorfs.Op) error {
		switch {
		case op.Kind == errorfs.OpFilePreallocate:
			return errors.ErrUnsupported
		case op.Kind == errorfs.OpOpenDir && op.Path == "/":
			return os.ErrPermission
		}
		return nil
	})
	wantLog(t, openWith(t, fs, run(1, 1, 6)), model{entries: run(1, 1, 6)})
}

func TestInterruptedPreallocationIsHarmless(t *testing.T) {
	fs := hooked(vfs.NewMem(), func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFilePreallocate {
			return syscall.EINTR
		}
		return nil
	})
	wantLog(t, openWith(t, fs, run(1, 1, 6)), model{entries: run(1, 1, 6)})
}

func TestOnRealDisk(t *testing.T) {
	opts := Options{Dir: filepath.Join(t.TempDir(), "g1", "log")}
	l := open(t, opts)
	must(t, l.SaveEpochs(core.Epochs{Accepted: 1}))
	for _, dir := range []string{opts.Dir, filepath.Dir(opts.Dir)} {
		info, err := os.Stat(dir)
		must(t, err)
		if info.Mode().Perm() != 0o700 {
			t.Errorf("%s has mode %v", dir, info.Mode())
		}
	}
	info, err := os.Stat(filepath.Join(opts.Dir, segmentName(1)))
	must(t, err)
	if info.Size() > 2*fillBytes {
		t.Errorf("a nearly empty log has written %d bytes", info.Size())
	}

	want := model{epochs: core.Epochs{Accepted: 1}, entries: run(1, 1, 3)}
	want.entries[1].Data = bytes.Repeat([]byte{7}, MaxEntryBytes)
	must(t, l.Append(want.entries))
	must(t, l.Close())
	l = open(t, opts)
	wantLog(t, l, want)

	batch := run(1, 3, 3)
	if allocs := testing.AllocsPerRun(20, func() { appendAndSync(t, l, batch) }); allocs > 0 {
		t.Errorf("Append and Sync allocate %v times", allocs)
	}
	must(t, l.Close())
}
