package lsm

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/lsm/internal/stream"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

func TestInstallReplacesTheWholeState(t *testing.T) {
	donor := newFixture(t)
	donor.writeColumns("wide", 0, 1000)
	b := donor.NewBatch()
	b.SetRecord([]byte("schema"), []byte("v1"))
	check(t, b.Commit(donor.nextPosition()))

	f := newFixture(t)
	for range 5 {
		f.write(put("mine", "a", "1"))
	}
	before := f.dump()
	source := bytes.NewReader(append(donor.stream(), "what follows"...))
	received, err := f.Receive(source)
	check(t, err)
	wantEqual(t, "bytes left unread", source.Len(), len("what follows"))
	wantEqual(t, "position received", received.Position(), donor.Applied())
	wantEqual(t, "state before the install", f.dump(), before)

	wantError(t, donor.Install(received), "another store")
	check(t, f.Install(received))
	check(t, received.Discard())
	wantError(t, f.Install(received), "already")
	for range 2 {
		wantEqual(t, "applied", f.Applied(), donor.Applied())
		wantEqual(t, "durable", f.Durable(), donor.Applied())
		wantEqual(t, "state", f.dump(), donor.dump())
		wantEqual(t, "generations", f.generations(), 1)
		f.reopen()
	}

	f.install(newFixture(t).stream())
	wantEqual(t, "state from an empty store", f.dump(), "")
	wantEqual(t, "position from an empty store", f.Applied(), Position{})
}

func TestDiscard(t *testing.T) {
	f := newFixture(t)
	received, err := f.Receive(bytes.NewReader(f.stream()))
	check(t, errors.Join(err, received.Discard()))
	wantEqual(t, "generations", f.generations(), 1)
	wantError(t, f.Install(received), "already")
}

func TestStaleHandlesLeaveAReopenedStoreAlone(t *testing.T) {
	f := newFixture(t)
	f.write(put("row", "a", "1"))
	want, sent := f.dump(), f.stream()
	f.reopen()
	stale, err := f.Receive(bytes.NewReader(sent))
	check(t, err)
	f.reopen()
	f.install(sent)
	wantEqual(t, "number given out again", f.live.Load().number, stale.number)
	check(t, stale.Discard())
	f.reopen()
	wantEqual(t, "state", f.dump(), want)
}

func TestScansAndSnapshotsOutliveAnInstall(t *testing.T) {
	f := newFixture(t)
	empty := f.stream()
	f.write(put("one", "a", "1"), put("two", "a", "2"))
	f.writeColumns("wide", 0, 1000)
	want := f.dump()
	snapshot, err := f.Snapshot()
	check(t, err)

	var scanned strings.Builder
	check(t, f.Scan(Query{Def: plain}, ring.Range{}, nil, func(r table.Row) bool {
		f.install(empty)
		scanned.WriteString(formatRow(r))
		return true
	}))
	wantEqual(t, "scan", scanned.String(), want)
	wantEqual(t, "generations", f.generations(), 2)

	var sent bytes.Buffer
	_, err = snapshot.WriteTo(&sent)
	check(t, errors.Join(err, snapshot.Close()))
	f.install(sent.Bytes())
	wantEqual(t, "snapshot", f.dump(), want)
}

func TestSnapshotsUnderWritesMatchTheirPositions(t *testing.T) {
	f := newFixture(t)
	f.write(put("row", "counter", "1"))
	var writer sync.WaitGroup
	var done atomic.Bool
	defer writer.Wait()
	defer done.Store(true)
	writer.Go(func() {
		for !done.Load() {
			f.write(put("row", "counter", fmt.Sprint(f.nextPosition().Counter)))
			runtime.Gosched()
		}
	})
	var snapshots []*Snapshot
	for range 3 {
		before := f.Applied()
		snapshot, err := f.Snapshot()
		check(t, err)
		if snapshot.Position().Counter < before.Counter {
			t.Errorf("a snapshot taken at %v is at %v", before, snapshot.Position())
		}
		snapshots = append(snapshots, snapshot)
	}
	follower := newFixture(t)
	for _, snapshot := range snapshots {
		var sent bytes.Buffer
		_, err := snapshot.WriteTo(&sent)
		check(t, errors.Join(err, snapshot.Close()))
		follower.install(sent.Bytes())
		wantEqual(t, "counter", string(follower.read("row", table.Slice{})[0].Value), fmt.Sprint(snapshot.Position().Counter))
	}
}

// TestReceiveRefuses covers streams whose checksums are right. Package stream
// tests damage to every byte.
func TestReceiveRefuses(t *testing.T) {
	donor := newFixture(t)
	donor.writeColumns("row", 0, 1000)
	snapshot, err := donor.Snapshot()
	check(t, err)
	find := func(part string) string {
		return snapshot.files[slices.IndexFunc(snapshot.files, func(name string) bool { return strings.Contains(name, part) })]
	}
	sstable := find(".sst")

	type files = map[string][]byte
	for name, c := range map[string]struct {
		change func(*stream.Header, files)
		want   string
	}{
		"version":        {func(h *stream.Header, _ files) { h.Version++ }, "format version 2, but"},
		"partitioner":    {func(h *stream.Header, _ files) { h.Partitioner = "xxhash" }, "partitioner xxhash, not murmur3"},
		"position":       {func(h *stream.Header, _ files) { h.Counter++ }, "claims position"},
		"no files":       {func(_ *stream.Header, f files) { clear(f) }, "does not exist"},
		"no manifest":    {func(_ *stream.Header, f files) { delete(f, find("MANIFEST")) }, "MANIFEST"},
		"missing table":  {func(_ *stream.Header, f files) { delete(f, sstable) }, strings.TrimSuffix(sstable, ".sst")},
		"cut table":      {func(_ *stream.Header, f files) { f[sstable] = f[sstable][:100] }, strings.TrimSuffix(sstable, ".sst")},
		"rotten table":   {func(_ *stream.Header, f files) { f[sstable][len(f[sstable])/2] ^= 1 }, "checksum"},
		"name of parent": {func(_ *stream.Header, f files) { f["../STORE"] = nil }, "unexpected file"},
	} {
		t.Run(name, func(t *testing.T) {
			header := stream.Header{Version: formatVersion, Partitioner: "murmur3", Epoch: 1, Counter: snapshot.Position().Counter}
			contents := files{}
			for _, name := range snapshot.files {
				contents[name] = readFile(t, donor.options.FS, donor.folder.Path(snapshot.number)+"/"+name)
			}
			c.change(&header, contents)
			var sent bytes.Buffer
			_, err := stream.Write(&sent, header, slices.Sorted(maps.Keys(contents)), func(name string) (io.ReadCloser, int64, error) {
				return vfs.NewMemFile(contents[name]), int64(len(contents[name])), nil
			})
			check(t, err)

			f := newFixture(t)
			_, err = f.Receive(&sent)
			wantError(t, err, c.want)
			wantEqual(t, "generations", f.generations(), 1)
		})
	}
}

func TestFault06ReceiveOfABrokenStreamLeavesNothing(t *testing.T) {
	f := newFixture(t)
	f.write(put("row", "a", "1"))
	sent := f.stream()
	for at := 0; at < len(sent); at += 97 {
		_, err := f.Receive(bytes.NewReader(sent[:at]))
		wantError(t, err, "unexpected EOF")
		damaged := bytes.Clone(sent)
		damaged[at] ^= 0x10
		_, err = f.Receive(bytes.NewReader(damaged))
		wantError(t, err, "damaged")
	}
	wantEqual(t, "generations", f.generations(), 1)
}
