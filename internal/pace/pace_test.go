package pace

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/internal/testkit"
)

// disk takes simulated time to write out table files, and records each chunk.
type disk struct {
	vfs.FS
	timePerKiB time.Duration
	chunks     []int64
}

type diskFile struct {
	vfs.File
	disk   *disk
	synced int64
}

func (d *disk) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := d.FS.Create(name, category)
	return &diskFile{File: file, disk: d}, err
}

func (f *diskFile) SyncTo(end int64) (bool, error) {
	f.disk.chunks = append(f.disk.chunks, end-f.synced)
	time.Sleep(time.Duration(end-f.synced) * f.disk.timePerKiB / 1024)
	f.synced = end
	return false, nil
}

func create(t *testing.T, fs vfs.FS, name string) vfs.File {
	file, err := fs.Create(name, vfs.WriteCategoryUnspecified)
	testkit.Check(t, err)
	return file
}

func write(t *testing.T, file vfs.File, bytes int) {
	for range bytes / 4096 {
		_, err := file.Write(make([]byte, 4096))
		testkit.Check(t, err)
	}
}

func TestChunksTakeTheDiskAboutAMillisecond(t *testing.T) {
	for timePerKiB, want := range map[time.Duration]int64{40 * time.Microsecond: 25 << 10, 4 * time.Microsecond: 250 << 10} {
		synctest.Test(t, func(t *testing.T) {
			p, d := &Pacer{}, &disk{FS: vfs.NewMem(), timePerKiB: timePerKiB}
			testkit.Check(t, create(t, p.ForLogs(d), "log").SyncData())
			write(t, create(t, p.ForStores(d), "1.sst"), 8<<20)
			if last := d.chunks[len(d.chunks)-1]; last < want/2 || slices.Max(d.chunks) > want*3/2 {
				t.Errorf("at %v a KiB, the chunks were %v", timePerKiB, d.chunks)
			}
		})
	}
}

func TestChunkWaitsForALogSyncButNotForEver(t *testing.T) {
	for syncTime, want := range map[time.Duration]time.Duration{5 * time.Millisecond: 5 * time.Millisecond, time.Hour: maxYield} {
		synctest.Test(t, func(t *testing.T) {
			p, began := &Pacer{}, time.Now()
			go func() { _ = p.logSync(func() error { time.Sleep(syncTime); return nil }) }()
			synctest.Wait()
			if write(t, create(t, p.ForStores(vfs.NewMem()), "1.sst"), minChunkBytes); time.Since(began) != want {
				t.Errorf("it waited %v, not %v", time.Since(began), want)
			}
			time.Sleep(syncTime)
		})
	}
}

func TestNothingIsPacedWhileTheLogIsIdle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, d := &Pacer{}, &disk{FS: vfs.NewMem()}
		file := create(t, p.ForStores(d), "1.sst")
		if write(t, file, 1<<20); len(d.chunks) > 0 {
			t.Errorf("got the chunks %v", d.chunks)
		}
		testkit.Check(t, create(t, p.ForLogs(d), "log").SyncData())
		if write(t, file, 1<<20); len(d.chunks) == 0 {
			t.Error("pacing did not begin")
		}
	})
}
