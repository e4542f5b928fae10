package lsm

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/table"
)

// watchedFS signals the removal of files.
type watchedFS struct {
	vfs.FS
	removed chan struct{}
}

func (fs watchedFS) Remove(name string) error {
	defer signal(fs.removed)
	return fs.FS.Remove(name)
}

func (fs watchedFS) tableFileBytes(t tester) (total int64) {
	const dir = testDir + "/gen-000001/"
	names, err := fs.List(dir)
	check(t, err)
	for _, name := range names {
		if info, err := fs.Stat(dir + name); err == nil && strings.HasSuffix(name, ".sst") {
			total += info.Size()
		}
	}
	return total
}

func (fs watchedFS) awaitBelow(t tester, limitBytes int64) {
	t.Helper()
	for deadline := time.After(time.Minute); fs.tableFileBytes(t) >= limitBytes; {
		select {
		case <-fs.removed:
		case <-deadline:
			t.Fatalf("%d bytes remain, want under %d", fs.tableFileBytes(t), limitBytes)
		}
	}
}

// The table, its index and the row that stays share one file, which Pebble would
// never rewrite of its own accord.
func TestDropFreesTheDiskOfAnIdleStore(t *testing.T) {
	t.Parallel()
	fs := watchedFS{vfs.NewMem(), make(chan struct{}, 1)}
	f, noise, value := openFixture(t, testOptions(fs)), rand.NewChaCha8([32]byte{}), make([]byte, 30)
	kept := &table.Def{ID: 9}
	f.writeTo(kept, put("kept", "a", "1"))
	for i := range 500 {
		_, _ = noise.Read(value)
		f.writeTo(indexed, put(fmt.Sprint(i), "a", string(value)))
	}
	f.compact()
	full := f.live.Load().db.Metrics().Total().TablesSize

	f.drop(byA.ID)
	fs.awaitBelow(t, full*2/3)
	wantEqual(t, "rows without their index", f.countKeys(indexed.ID), 500)

	// This drop is left for the next opening to finish.
	b := f.NewBatch()
	b.DropTable(indexed.ID)
	b.drops = false
	check(t, b.Commit(f.nextPosition()))
	f.reopen()
	fs.awaitBelow(t, full/10)
	wantEqual(t, "rows of the other table", f.countKeys(kept.ID), 1)
}
