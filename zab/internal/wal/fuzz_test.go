package wal

import (
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// FuzzRecover overwrites part of a segment. Recovery must refuse the log, or yield a
// start of what was written and take more.
func FuzzRecover(f *testing.F) {
	f.Add(uint16(0), uint16(0), []byte("ACaZooLg"))
	f.Add(uint16(segmentHeaderBytes+16), uint16(9), []byte{0xff, 0xff, 0xff, 0x03})
	f.Fuzz(func(t *testing.T, offset, cut uint16, patch []byte) {
		fs, written := vfs.NewMem(), run(1, 1, 3)
		l := openWith(t, fs, written)
		number, used := l.contents.newest().number, int(l.contents.newest().bytes)+2*recordHeaderBytes
		must(t, l.Close())
		data := segmentData(t, fs, number)
		used = min(used, len(data))
		copy(data[int(offset)%used:], patch)
		replaceSegment(t, fs, number, data[:used-int(cut)%used])

		l, err := Open(testOptions(fs))
		if err != nil {
			return
		}
		kept := readAll(t, l)
		if len(kept) > len(written) || !sameEntries(kept, written[:len(kept)]) {
			t.Fatalf("it recovered %v", kept)
		}
		must(t, l.Append(run(2, uint64(len(kept))+1, uint64(len(kept))+1)))
		must(t, l.Close())
	})
}
