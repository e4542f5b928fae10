package e2e

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"github.com/acazoo/acazoo/internal/testkit"
)

func (c *cluster) tableFileBytes() (total int64) {
	_ = filepath.WalkDir(c.dir, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && filepath.Ext(path) == ".sst" {
			if info, err := entry.Info(); err == nil { // it may have gone meanwhile
				total += info.Size()
			}
		}
		return nil
	})
	return total
}

func TestTruncatingAndDroppingFreeTheSpace(t *testing.T) {
	t.Parallel()
	const rows, rowBytes = 1000, 8000
	c := startWithTable(t, "--groups", "2", "--set", "storage.memtable_size=256KiB")
	s, random, value := c.nodes[0].session(), rand.NewChaCha8([32]byte{}), make([]byte, rowBytes)
	for _, empty := range []func(){
		func() { testkit.Check(t, s.Truncate(t.Context(), family)) },
		func() { c.acazoo("drop", "app.rows") },
	} {
		for i := range rows {
			_, _ = random.Read(value)
			testkit.Check(t, s.put(fmt.Sprint(i), 1, "c", string(value)))
		}
		testkit.Await(t, "the rows to reach files", func() bool { return c.tableFileBytes() > 2*rows*rowBytes })
		empty()
		testkit.Await(t, "the space to be freed", func() bool { return c.tableFileBytes() < rows*rowBytes/4 })
	}
}
