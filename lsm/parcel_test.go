package lsm

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"pgregory.net/rapid"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

var moving = []*table.Def{indexed}

func fixtureWith(t tester, p ring.Partitioner, fs vfs.FS) *fixture {
	o := testOptions(fs)
	o.Partitioner = p
	return openFixture(t, o)
}

func (f *fixture) export(span ring.Range) (parcels [][]byte) {
	f.t.Helper()
	pinned, err := f.Pin()
	check(f.t, err)
	check(f.t, pinned.Export(moving, span, f.stamp, func(parcel []byte) error {
		parcels = append(parcels, parcel)
		return nil
	}))
	check(f.t, pinned.Close())
	return parcels
}

func (f *fixture) clear(span ring.Range) {
	f.t.Helper()
	b := f.NewBatch()
	b.Clear(moving, span)
	check(f.t, b.Commit(f.nextPosition()))
}

func (f *fixture) unpack(span ring.Range, parcels ...[]byte) {
	f.t.Helper()
	for _, parcel := range parcels {
		check(f.t, f.CheckParcel(parcel, moving, span))
		b := f.NewBatch()
		check(f.t, b.Unpack(parcel))
		check(f.t, b.Commit(f.nextPosition()))
	}
}

// rowDigest sums up the cells and tombstones of some rows, without their index entries.
func (f *fixture) rowDigest(owns func(ring.Token) bool) string {
	f.t.Helper()
	pinned, err := f.Pin()
	check(f.t, err)
	digests, err := pinned.Digests(context.Background(), func([]byte) bool { return false }, owns)
	check(f.t, err)
	check(f.t, pinned.Close())
	return fmt.Sprint(slices.DeleteFunc(digests, func(d Digest) bool { return d.ID != indexed.ID }))
}

func (f *fixture) findIndexed(span ring.Range, value string) (found string) {
	f.t.Helper()
	where := []table.Filter{{Name: []byte("a"), Operator: table.Equal, Value: []byte(value)}}
	check(f.t, f.Search(Query{Def: indexed, Now: f.stamp}, where, byA, span, nil, func(r table.Row, matches bool) bool {
		if matches {
			found += formatRow(r)
		}
		return true
	}))
	return found
}

// Long keys that share their start have their annexes filed together, and the span cuts through those.
func TestSpanMovesWholeAndLeavesOtherRowsAlone(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		p := rapid.SampledFrom([]ring.Partitioner{ring.Murmur3, ring.Ordered, ring.Ordered}).Draw(t, "partitioner")
		key := rapid.Custom(func(t *rapid.T) string {
			return strings.Repeat("k", rapid.SampledFrom([]int{0, 24, 25, 26, 40}).Draw(t, "start")) +
				rapid.SampledFrom([]string{"\x00", "a", "l", "\xff"}).Draw(t, "middle") + strings.Repeat("z", rapid.SampledFrom([]int{0, 150}).Draw(t, "end"))
		})
		span := ring.Range{Start: p.Token([]byte(key.Draw(t, "start"))), End: p.Token([]byte(key.Draw(t, "end")))}
		if span.Start > span.End {
			span.Start, span.End = span.End, span.Start
		} else if span.Start == span.End {
			span.End = ""
		}
		outside := func(token ring.Token) bool { return !span.Contains(token) }
		from, to := fixtureWith(t, p, vfs.NewMem()), fixtureWith(t, p, vfs.NewMem())
		from.setPolicy(rapid.SampledFrom([]foldPolicy{neverFold, alwaysSpill, oftenSpill}).Draw(t, "policy"))
		to.setPolicy(alwaysSpill)
		write := func(f *fixture) []byte {
			m := put(key.Draw(t, "key"), rapid.SampledFrom([]string{"a", "b", "c"}).Draw(t, "name"), fmt.Sprint(rapid.IntRange(0, 1).Draw(t, "value")))
			if rapid.IntRange(0, 4).Draw(t, "deletes") == 0 {
				m.Puts, m.Deletes = nil, []table.Delete{{Range: table.Range{Low: []byte("b")}}}
			}
			updates := AppendUpdate(nil, p, indexed, &m)
			f.commit(updates)
			f.read(string(m.Key), table.Slice{}) // into the cache
			return updates
		}
		for range 25 {
			write(from)
			write(to)
		}
		kept, parcels, tail := to.rowDigest(outside), from.export(span), []byte(nil)
		for range 8 {
			var err error
			updates := write(from)
			tail, err = AppendTail(tail, p, span, updates, from.stamp)
			check(t, err)
		}
		to.clear(span)
		to.unpack(span, append(parcels, tail)...)
		wantEqual(t, "the rows that moved", to.rowDigest(span.Contains), from.rowDigest(span.Contains))
		wantEqual(t, "the receiver's own rows", to.rowDigest(outside), kept)
		wantEqual(t, "what the index finds", to.findIndexed(span, "1"), from.findIndexed(span, "1"))

		kept = from.rowDigest(outside)
		from.clear(span)
		wantEqual(t, "the sender's other rows", from.rowDigest(ring.Range{}.Contains), kept)
		if probe := key.Draw(t, "probe"); span.Contains(p.Token([]byte(probe))) {
			wantEqual(t, "cells of a cleared row", len(from.read(probe, table.Slice{})), 0)
		}
		from.clear(ring.Range{})
		wantEqual(t, "keys after all is cleared", from.countKeys(indexed.ID), 0)
	})
}

func (f *fixture) fillWithNoise(rows int, prefix string) {
	noise, value := rand.NewChaCha8([32]byte{}), make([]byte, 1000)
	for i := range rows {
		_, _ = noise.Read(value)
		f.write(put(fmt.Sprintf("%s%06d", prefix, i), "b", string(value)))
	}
	check(f.t, f.Flush())
}

func TestFilesThatAreAheadAfterACrashAreSetRightByTheReplay(t *testing.T) {
	from := newFixture(t)
	from.fillWithNoise(6000, "")
	disk, parcels := vfs.NewCrashableMem(), from.export(ring.Range{})
	to := fixtureWith(t, ring.Murmur3, disk)
	to.write(put("stale", "b", "1"))
	check(t, to.Flush())
	to.clear(ring.Range{})
	to.unpack(ring.Range{}, parcels...)

	to = fixtureWith(t, ring.Murmur3, disk.CrashClone(vfs.CrashCloneCfg{}))
	if len(parcels) < 2 || to.Applied().Counter != 2 || to.countKeys(plain.ID) != 6000 {
		t.Fatalf("after %d parcels it is at %v, with %d keys", len(parcels), to.Applied(), to.countKeys(plain.ID))
	}
	to.unpack(ring.Range{}, parcels...)
	wantEqual(t, "the rows", to.rowDigest(ring.Range{}.Contains), from.rowDigest(ring.Range{}.Contains))
}

func TestRowIsNotFoldedWhileItsAnnexIsStillToCome(t *testing.T) {
	from, o := newFixture(t), testOptions(vfs.NewMem())
	key := strings.Repeat("k", 200)
	from.setPolicy(alwaysSpill)
	from.write(put(key, "b", "old"))
	from.setPolicy(neverFold)
	from.write(put(key, "b", "new"))
	o.Arriving = ring.Range{}.Contains
	to := openFixture(t, o)
	to.live.Load().overgrown.add(keys.AppendHead(nil, ring.Murmur3, plain.ID, []byte(key)))
	to.unpack(ring.Range{}, from.export(ring.Range{})...)
	wantEqual(t, "the value", string(to.read(key, table.Slice{})[0].Value), "new")
}

func TestUnusableParcelsAreRefused(t *testing.T) {
	f := newFixture(t)
	f.writeTo(indexed, put("row", "a", "1"))
	elsewhere := ring.Range{Start: ring.Murmur3.Token([]byte("row"))}
	for _, parcel := range f.export(ring.Range{}) {
		wantError(t, f.CheckParcel(parcel, moving, elsewhere), "unusable")
		wantError(t, f.CheckParcel(parcel[:len(parcel)-1], moving, ring.Range{}), "unusable")
	}
	file := f.export(ring.Range{})[0]
	wantError(t, f.CheckParcel(file, nil, ring.Range{}), "other rows")
	file[20] ^= 1
	wantError(t, f.CheckParcel(file, moving, ring.Range{}), "checksum")
}

func TestClearedSpanFreesTheDiskOfAnIdleStore(t *testing.T) {
	t.Parallel()
	fs := watchedFS{vfs.NewMem(), make(chan struct{}, 1)}
	f := fixtureWith(t, ring.Ordered, fs)
	f.fillWithNoise(800, "")
	f.compact()
	f.clear(ring.Range{Start: "000099"})
	fs.awaitBelow(t, 200_000)
	wantEqual(t, "rows", f.countKeys(plain.ID), 100)
}

func TestCutFindsTheMedian(t *testing.T) {
	for _, p := range []ring.Partitioner{ring.XXHash, ring.Ordered} {
		for _, rows := range []int{10, 3000} {
			f := fixtureWith(t, p, vfs.NewMem())
			f.fillWithNoise(rows, strings.Repeat("common/", 10))
			median, err := f.Cut(moving, ring.Range{}, 0.5)
			check(t, err)
			if f.clear(ring.Range{End: median}); f.countKeys(plain.ID) < rows*45/100 || f.countKeys(plain.ID) > rows*55/100 {
				t.Errorf("%v: %d of %d rows lie above %q", p, f.countKeys(plain.ID), rows, median)
			}
		}
	}
}
