package wal

import (
	"fmt"
	"testing"

	"github.com/acazoo/acazoo/zab/internal/core"
)

// appendAndSync renumbers batch to continue the log, and makes it durable.
func appendAndSync(t tester, l *Log, batch []core.Entry) {
	last := l.contents.last().Counter
	for i := range batch {
		batch[i].Zxid = zxid(1, last+1+uint64(i))
	}
	if err := l.Append(batch); err != nil {
		t.Fatalf("append: %v", err)
	}
	if err := l.Sync(); err != nil {
		t.Fatalf("sync: %v", err)
	}
}

func BenchmarkAppendSync(b *testing.B) {
	const entryBytes = 1200
	for _, entries := range []int{1, 4, 64} {
		b.Run(fmt.Sprintf("entries=%d", entries), func(b *testing.B) {
			l := open(b, Options{Dir: b.TempDir()})
			batch := make([]core.Entry, entries)
			for i := range batch {
				batch[i].Data = make([]byte, entryBytes)
			}
			b.SetBytes(int64(entries * entryBytes))
			b.ReportAllocs()
			for b.Loop() {
				appendAndSync(b, l, batch)
			}
			must(b, l.Close())
		})
	}
}
