package wal

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/acazoo/acazoo/zab/internal/core"
)

// The entries of run fill a test segment four at a time.
const (
	testDir          = "/data/g1/log"
	testDataBytes    = 100
	testRecordBytes  = recordHeaderBytes + testDataBytes
	testSegmentBytes = segmentHeaderBytes + 4*testRecordBytes
)

// tester is what testing and rapid have in common.
type tester interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t tester, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("unexpected error: %v", err)
	}
}

func zxid(epoch, counter uint64) core.Zxid {
	return core.Zxid{Epoch: core.Epoch(epoch), Counter: counter}
}

// run returns entries of one epoch, each with data of its own.
func run(epoch, from, to uint64) []core.Entry {
	var entries []core.Entry
	for counter := from; counter <= to; counter++ {
		z := zxid(epoch, counter)
		entries = append(entries, core.Entry{Zxid: z, Data: fmt.Appendf(nil, "%*v", testDataBytes, z)})
	}
	return entries
}

func testOptions(fs vfs.FS) Options {
	return Options{FS: fs, Dir: testDir, SegmentBytes: testSegmentBytes}
}

func open(t tester, opts Options) *Log {
	t.Helper()
	l, err := Open(opts)
	must(t, err)
	return l
}

// openWith returns a new log of test segments that holds the entries durably.
func openWith(t tester, fs vfs.FS, entries []core.Entry) *Log {
	t.Helper()
	l := open(t, testOptions(fs))
	must(t, l.Append(entries))
	must(t, l.Sync())
	return l
}

func powerLoss(fs *vfs.MemFS) *vfs.MemFS { return fs.CrashClone(vfs.CrashCloneCfg{}) }

func sameEntries(a, b []core.Entry) bool {
	return slices.EqualFunc(a, b, func(x, y core.Entry) bool {
		return x.Zxid == y.Zxid && x.IsRoster == y.IsRoster && bytes.Equal(x.Data, y.Data)
	})
}

func readAll(t tester, l *Log) []core.Entry {
	t.Helper()
	stored := l.Stored()
	if len(stored.Ends) == 0 {
		return nil
	}
	entries, err := l.Read(stored.Base.Counter+1, math.MaxUint64, math.MaxInt)
	must(t, err)
	return entries
}

func holds(t tester, l *Log, want model) bool {
	t.Helper()
	return reflect.DeepEqual(l.Stored(), want.stored()) && sameEntries(readAll(t, l), want.entries)
}

func wantLog(t tester, l *Log, want model) {
	t.Helper()
	if !holds(t, l, want) {
		t.Fatalf("the log holds %+v, want %+v with the same data", l.Stored(), want.stored())
	}
}

func wantCorrupt(t tester, err error, number uint64, offset int) {
	t.Helper()
	place := fmt.Sprintf("%s at offset %d:", segmentName(number), offset)
	if !errors.Is(err, ErrCorrupt) || !strings.Contains(err.Error(), place) {
		t.Fatalf("got %v, want ErrCorrupt in %s", err, place)
	}
}

func testPath(number uint64) string { return testDir + "/" + segmentName(number) }

// segmentData returns a segment's bytes, to inspect or to damage in place.
func segmentData(t tester, fs *vfs.MemFS, number uint64) []byte {
	t.Helper()
	data, err := fs.UnsafeGetFileDataBuffer(testPath(number))
	must(t, err)
	return data
}

func replaceSegment(t tester, fs vfs.FS, number uint64, data []byte) {
	t.Helper()
	file, err := fs.Create(testPath(number), writeCategory)
	must(t, err)
	_, err = file.Write(slices.Clone(data))
	must(t, errors.Join(err, file.Close()))
}

func wantSegments(t tester, fs vfs.FS, want ...uint64) {
	t.Helper()
	got, err := directory{fs, testDir}.list()
	must(t, err)
	if !slices.Equal(got, want) {
		t.Fatalf("the folder holds segments %v, want %v", got, want)
	}
}

// hooked calls hook before each file operation, which fails if hook does.
func hooked(fs vfs.FS, hook func(errorfs.Op) error) vfs.FS {
	return errorfs.Wrap(fs, errorfs.InjectorFunc(hook))
}
