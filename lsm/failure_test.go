package lsm

import (
	"math/rand/v2"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/acazoo/acazoo/table"
)

func TestFailedManifestFailsTheStoreAndNotTheProcess(t *testing.T) {
	for _, kind := range []errorfs.OpKind{errorfs.OpFileWrite, errorfs.OpFileSync} {
		var failOnce, told atomic.Bool
		o := testOptions(errorfs.Wrap(vfs.NewMem(), errorfs.InjectorFunc(func(op errorfs.Op) error {
			if op.Kind == kind && strings.Contains(op.Path, "MANIFEST") && failOnce.CompareAndSwap(true, false) {
				return errorfs.ErrInjected
			}
			return nil
		})))
		o.OnFailure = func(error) { told.Store(true) }
		f := openFixture(t, o)
		f.write(put("row", "a", "1"))
		check(t, f.Flush())
		f.write(put("row", "b", "2"))

		failOnce.Store(true)
		wantError(t, f.Flush(), "injected")
		wantError(t, f.Close(), "injected")
		wantEqual(t, "the failure was reported", told.Load(), true)
		f = openFixture(t, o)
		wantEqual(t, "cells when opened again", len(f.read("row", table.Slice{})), int(f.Applied().Counter))
	}
}

func TestLostOrGarbledFileIsKnownForDamage(t *testing.T) {
	for _, part := range []string{".sst", "MANIFEST-", "marker.manifest", "STORE"} {
		for _, harm := range []string{"removed", "garbled", "cut short"} {
			f := newFixture(t)
			f.writeColumns("row", 0, 1000)
			check(t, f.Close())
			disk := f.options.FS
			for _, dir := range []string{testDir + "/", testDir + "/gen-000001/"} {
				names, err := disk.List(dir)
				check(t, err)
				for _, name := range slices.DeleteFunc(names, func(name string) bool { return !strings.Contains(name, part) }) {
					if data := readFile(t, disk, dir+name); harm == "removed" || len(data) == 0 {
						check(t, disk.Remove(dir+name))
					} else if harm == "cut short" {
						writeFile(t, disk, dir+name, data[:len(data)/2])
					} else {
						data[len(data)/2] ^= 1
						writeFile(t, disk, dir+name, data)
					}
				}
			}
			s, err := Open(f.options)
			if err == nil {
				_, err = s.Read(Query{Def: plain}, []byte("row"))
				_ = s.Close()
			}
			// Pebble takes damage to its manifest's last record for a torn tail. That is a
			// state from earlier, which the log either continues or shows a gap after.
			if !IsDamage(err) && (err != nil || s.Applied() == f.Applied()) {
				t.Errorf("%s, %s: %v", part, harm, err)
			}
		}
	}
}

func TestPowerLossWhileAStoreOpensLeavesOneThatOpens(t *testing.T) {
	disk := vfs.NewCrashableMem()
	f := openFixture(t, testOptions(disk))
	f.write(put("row", "a", "1"))
	check(t, f.Close())
	var crashes []*vfs.MemFS
	var opened atomic.Bool
	openFixture(t, testOptions(errorfs.Wrap(disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if !opened.Load() && op.Kind == errorfs.OpFileSync {
			for seed := range uint64(10) {
				crashes = append(crashes, disk.CrashClone(vfs.CrashCloneCfg{UnsyncedDataPercent: 50, RNG: rand.New(rand.NewPCG(seed, 0))}))
			}
		}
		return nil
	}))))
	opened.Store(true)
	wantEqual(t, "it crashed at several syncs", len(crashes) > 20, true)
	for _, crashed := range crashes {
		wantEqual(t, "cells", len(openFixture(t, testOptions(crashed)).read("row", table.Slice{})), 1)
	}
}
