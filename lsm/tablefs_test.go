package lsm

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"pgregory.net/rapid"
)

func TestTableFileReadsBackAsWrittenOnceSynced(t *testing.T) {
	content := make([]byte, 3*tableBufferBytes)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content)
	sizes := rapid.OneOf(rapid.IntRange(1, 2*blockBytes), rapid.IntRange(1, len(content)))
	rapid.Check(t, func(t *rapid.T) {
		disk := vfs.NewMem()
		file, err := tableFS{disk}.Create("1.sst", vfs.WriteCategoryUnspecified)
		check(t, err)
		for rest := content; len(rest) > 0; {
			// A vfs.File may write over what it is given.
			n, err := file.Write(bytes.Clone(rest[:min(sizes.Draw(t, "write"), len(rest))]))
			check(t, err)
			rest = rest[n:]
		}
		check(t, file.Sync())

		reader, err := tableFS{disk}.Open("1.sst", vfs.SequentialReadsOption)
		check(t, err)
		for offset := 0; offset < len(content); {
			got := make([]byte, sizes.Draw(t, "read"))
			want := content[offset:min(offset+len(got), len(content))]
			n, err := reader.ReadAt(got, int64(offset))
			if !bytes.Equal(got[:n], want) || errors.Is(err, io.EOF) != (n < len(got)) {
				t.Fatalf("%d bytes at %d: got %d, %v", len(got), offset, n, err)
			}
			offset = max(0, offset+n+rapid.IntRange(-blockBytes, blockBytes).Draw(t, "jump"))
		}
		check(t, reader.Close())
		check(t, file.Close())
	})
}
