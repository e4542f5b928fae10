package lsm

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

func readFile(t tester, fsys vfs.FS, path string) []byte {
	t.Helper()
	file, err := fsys.Open(path)
	check(t, err)
	data, err := io.ReadAll(file)
	check(t, errors.Join(err, file.Close()))
	return data
}

func writeFile(t tester, fsys vfs.FS, path string, data []byte) {
	t.Helper()
	file, err := fsys.Create(path, vfs.WriteCategoryUnspecified)
	check(t, err)
	_, err = file.Write(data)
	check(t, errors.Join(err, file.Close()))
}

func TestOpenRefuses(t *testing.T) {
	const marker = testDir + "/STORE"
	editMarker := func(from, to string) func(*testing.T, *Options) {
		return func(t *testing.T, o *Options) {
			writeFile(t, o.FS, marker, bytes.Replace(readFile(t, o.FS, marker), []byte(from), []byte(to), 1))
		}
	}
	for want, change := range map[string]func(*testing.T, *Options){
		"laid out for partitioner murmur3, not ordered": func(_ *testing.T, o *Options) { o.Partitioner = ring.Ordered },
		"format version 2, but":                         editMarker("format 1", "format 2"),
		"STORE file is damaged":                         editMarker("generation 1", "generation 3"),
		"holds data but no STORE file":                  func(t *testing.T, o *Options) { check(t, o.FS.Remove(marker)) },
		"another process":                               func(t *testing.T, o *Options) { openFixture(t, *o) },
		"no folder given":                               func(_ *testing.T, o *Options) { o.Dir = "" },
		"Pebble format": func(t *testing.T, o *Options) {
			newer := &pebble.Options{FS: o.FS, Merger: newMerger(nil), FormatMajorVersion: pebbleFormat + 1, Logger: pebbleLogger{logger: o.Logger}}
			db, err := pebble.Open(testDir+"/gen-000001", newer)
			check(t, err)
			check(t, db.Close())
		},
	} {
		t.Run(want, func(t *testing.T) {
			f := newFixture(t)
			f.write(put("row", "a", "1"))
			check(t, f.Close())
			o := f.options
			change(t, &o)
			_, err := Open(o)
			wantError(t, err, want)
			_, err = o.FS.Stat(testDir + "/gen-000001")
			check(t, err)
		})
	}
}

func TestOpenRemovesNothingWhenTheLiveDataIsMissing(t *testing.T) {
	f := newFixture(t)
	check(t, f.Close())
	check(t, f.options.FS.Rename(testDir+"/gen-000001", testDir+"/gen-000009"))
	_, err := Open(f.options)
	wantError(t, err, "gen-000001")
	_, err = f.options.FS.Stat(testDir + "/gen-000009")
	check(t, err)
}

func TestOnDiskFoldersArePrivateAndTheLogIsQuiet(t *testing.T) {
	var log bytes.Buffer
	root := filepath.Join(t.TempDir(), "new")
	f := openFixture(t, Options{Dir: filepath.Join(root, "store"), Logger: slog.New(slog.NewTextHandler(&log, nil))})
	f.write(put("row", "a", "1"))
	want := f.dump()
	f.install(f.stream())
	f.reopen()
	wantEqual(t, "state", f.dump(), want)
	_, err := f.Snapshot()
	check(t, errors.Join(err, f.Close()))

	wantEqual(t, "log", log.String(), "")
	check(t, filepath.Walk(root, func(path string, info fs.FileInfo, err error) error {
		if err == nil && info.IsDir() && runtime.GOOS != "windows" {
			wantEqual(t, "mode of "+path, info.Mode().Perm(), 0o700)
		}
		return err
	}))
}

func TestStoresOutliveTheirSharedCache(t *testing.T) {
	cache := NewCache(8 << 20)
	a, b := testOptions(vfs.NewMem()), testOptions(vfs.NewMem())
	a.Cache, b.Cache = cache, cache
	first, other := openFixture(t, a), openFixture(t, b)
	cache.Close()
	cache.Close()

	first.write(put("row", "a", "first"))
	other.write(put("row", "a", "other"))
	check(t, errors.Join(first.Flush(), other.Flush()))
	wantEqual(t, "first store", string(first.read("row", table.Slice{})[0].Value), "first")
	wantEqual(t, "other store", string(other.read("row", table.Slice{})[0].Value), "other")
	other.install(first.stream())
	wantEqual(t, "after an install", other.dump(), first.dump())
}

func TestDurableAdvancesAsMemtablesFill(t *testing.T) {
	o := testOptions(vfs.NewMem())
	o.MemtableBytes = minMemtableBytes
	f := openFixture(t, o)
	f.write(put("row", "a", "1"))
	wantEqual(t, "durable before any flush", f.Durable(), Position{})
	for f.Durable() == (Position{}) {
		if f.Applied().Counter > 100_000 {
			t.Fatal("the durable position never moved")
		}
		f.write(put("row", "a", strings.Repeat("v", 1000)))
	}
}

func TestClosedStoreRefusesCalls(t *testing.T) {
	f := newFixture(t)
	f.write(put("row", "a", "1"))
	sent := f.stream()
	snapshot, err := f.Snapshot()
	check(t, err)
	received, err := f.Receive(bytes.NewReader(sent))
	check(t, errors.Join(err, f.Close()))

	errorOf := func(_ any, err error) error { return err }
	for call, err := range map[string]error{
		"Read":     errorOf(f.Read(Query{Def: plain}, []byte("row"))),
		"Scan":     f.Scan(Query{Def: plain}, ring.Range{}, nil, nil),
		"Count":    errorOf(f.Count(Query{Def: plain}, []byte("row"))),
		"Records":  f.Records(nil, nil),
		"Commit":   f.NewBatch().Commit(f.nextPosition()),
		"Flush":    f.Flush(),
		"Snapshot": errorOf(f.Snapshot()),
		"WriteTo":  errorOf(snapshot.WriteTo(io.Discard)),
		"Receive":  errorOf(f.Receive(bytes.NewReader(sent))),
		"Install":  f.Install(received),
		"Close":    f.Close(),
	} {
		if !errors.Is(err, ErrClosed) {
			t.Errorf("%s: got %v, want ErrClosed", call, err)
		}
	}
}

func TestRecords(t *testing.T) {
	f := newFixture(t)
	f.write(put("row", "a", "1"))
	b := f.NewBatch()
	for _, key := range []string{"b", "a\xff", "a", "gone", "", "\xff\xff", "a\xff\x00"} {
		b.SetRecord([]byte(key), []byte("<"+key+">"))
	}
	b.DeleteRecord([]byte("gone"))
	check(t, b.Commit(f.nextPosition()))
	f.reopen()

	for prefix, want := range map[string][]string{
		"":      {"", "a", "a\xff", "a\xff\x00", "b", "\xff\xff"},
		"a\xff": {"a\xff", "a\xff\x00"},
		"\xff":  {"\xff\xff"},
		"gone":  nil,
	} {
		var got []string
		check(t, f.Records([]byte(prefix), func(key, value []byte) error {
			wantEqual(t, "value", string(value), "<"+string(key)+">")
			got = append(got, string(key))
			return nil
		}))
		wantEqual(t, "records under "+prefix, fmt.Sprintf("%q", got), fmt.Sprintf("%q", want))
	}
	wantEqual(t, "error of visit", f.Records(nil, func(_, _ []byte) error { return io.EOF }), io.EOF)
}

func TestBatchWithABadUpdateChangesNothing(t *testing.T) {
	f := newFixture(t)
	good := AppendUpdate(nil, f.partitioner, plain, new(put("row", "a", "1")))
	b := f.NewBatch()
	check(t, b.Apply(good, 1))
	wantError(t, b.Apply(good[:len(good)-1], 2), "malformed")
	wantError(t, b.Commit(f.nextPosition()), "malformed")
	wantEqual(t, "position", f.Applied(), Position{})

	f.NewBatch().SetRecord([]byte("abandoned"), nil)
	check(t, f.NewBatch().Commit(f.nextPosition()))
	wantEqual(t, "state", f.dump(), "")
}

func TestDropTableFreesItsSpace(t *testing.T) {
	f := newFixture(t)
	f.writeColumns("row", 0, 2000)
	f.compact()
	before := f.live.Load().db.Metrics().Total().TablesSize

	f.setPolicy(alwaysSpill)
	b := f.NewBatch()
	check(t, b.Apply(AppendUpdate(nil, f.partitioner, plain, new(put("dropped", "a", "1"))), f.stamp))
	b.DropTable(plain.ID)
	check(t, b.Apply(AppendUpdate(nil, f.partitioner, plain, new(put("row", "b", "2"))), f.stamp))
	check(t, b.Commit(f.nextPosition()))
	f.compact()

	wantEqual(t, "state", f.dump(), fmt.Sprintf("\"row\": {\"\" \"b\"=\"2\" at %d ttl 0 version %[1]d}\n", f.stamp))
	if after := f.live.Load().db.Metrics().Total().TablesSize; after > before/10 {
		t.Errorf("%d of %d bytes remain", after, before)
	}
}

func TestReadOfADamagedBlockFails(t *testing.T) {
	f := newFixture(t)
	f.writeColumns("row", 0, 1000)
	check(t, f.Close())
	dir := testDir + "/gen-000001/"
	names, err := f.options.FS.List(dir)
	check(t, err)
	path := dir + names[slices.IndexFunc(names, func(name string) bool { return strings.HasSuffix(name, ".sst") })]
	data := readFile(t, f.options.FS, path)
	data[len(data)/2] ^= 1
	writeFile(t, f.options.FS, path, data)

	var log bytes.Buffer
	f.options.Logger = slog.New(slog.NewTextHandler(&log, nil))
	f = openFixture(t, f.options)
	_, err = f.Read(Query{Def: plain}, []byte("row"))
	wantError(t, err, "checksum")
	check(t, f.Close())
	if !strings.Contains(log.String(), path) {
		t.Errorf("the log does not name %s: %s", path, &log)
	}
}
