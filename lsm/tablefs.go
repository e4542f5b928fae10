package lsm

import (
	"bufio"
	"errors"
	"io"
	"slices"
	"strings"
	"sync"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	tableBufferBytes = 256 << 10
	readAheadBytes   = 64 << 10
)

var tableBuffers = sync.Pool{New: func() any { return bufio.NewWriterSize(nil, tableBufferBytes) }}

// tableFS gathers the writes to table files, and the reads that go through one in
// order. Pebble makes a system call for each block, which costs more than
// building the block.
type tableFS struct{ vfs.FS }

func (fs tableFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := fs.FS.Create(name, category)
	if err != nil || !strings.HasSuffix(name, ".sst") {
		return file, err
	}
	buffer := tableBuffers.Get().(*bufio.Writer)
	buffer.Reset(file)
	return &tableFile{File: file, buffer: buffer}, nil
}

// tableFile is only ever appended to, synced and closed.
type tableFile struct {
	vfs.File
	buffer *bufio.Writer
	size   int64
}

func (f *tableFile) Write(p []byte) (int, error) {
	n, err := f.buffer.Write(p)
	f.size += int64(n)
	return n, err
}

func (f *tableFile) Sync() error {
	if err := f.buffer.Flush(); err != nil {
		return err
	}
	return f.File.Sync()
}

func (f *tableFile) SyncData() error {
	if err := f.buffer.Flush(); err != nil {
		return err
	}
	return f.File.SyncData()
}

// SyncTo is a hint, so it leaves the buffer to fill, and claims no full sync.
func (f *tableFile) SyncTo(length int64) (fullSync bool, err error) {
	_, err = f.File.SyncTo(min(length, f.size-int64(f.buffer.Buffered())))
	return false, err
}

func (f *tableFile) Close() error {
	err := f.buffer.Flush()
	tableBuffers.Put(f.buffer)
	f.buffer = nil
	return errors.Join(err, f.File.Close())
}

func (fs tableFS) Open(name string, options ...vfs.OpenOption) (vfs.File, error) {
	file, err := fs.FS.Open(name, options...)
	if err != nil || !slices.Contains(options, vfs.SequentialReadsOption) {
		return file, err
	}
	return &sequentialFile{File: file}, nil
}

// sequentialFile is a file that never changes, read by one goroutine at a time.
type sequentialFile struct {
	vfs.File
	// ahead is the file's content from offset on.
	ahead  []byte
	offset int64
}

func (f *sequentialFile) ReadAt(p []byte, offset int64) (int, error) {
	if len(p) > readAheadBytes/2 {
		return f.File.ReadAt(p, offset)
	}
	if offset < f.offset || offset+int64(len(p)) > f.offset+int64(len(f.ahead)) {
		buffer := slices.Grow(f.ahead[:0], readAheadBytes)[:readAheadBytes]
		n, err := f.File.ReadAt(buffer, offset)
		if f.ahead, f.offset = buffer[:0], offset; err != nil && !errors.Is(err, io.EOF) {
			return 0, err
		}
		f.ahead = buffer[:n]
	}
	if n := copy(p, f.ahead[offset-f.offset:]); n < len(p) {
		return n, io.EOF
	}
	return len(p), nil
}
