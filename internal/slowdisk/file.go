package slowdisk

import (
	"sync"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// syncCost is what a full sync takes beyond moving its bytes.
const syncCost = 100 * time.Microsecond

// uselessFd is a descriptor that every system call refuses, so nothing reaches
// the real file through it. Given vfs.InvalidFd itself, Pebble would replace the
// small SyncTo calls that it makes on a real disk with larger, full syncs.
const uselessFd = vfs.InvalidFd - 1

// file does not embed its content, so that no method can pass the queue by.
type file struct {
	content vfs.File
	queue   *queue

	mu sync.Mutex
	// position is where Read and Write continue.
	position int64
	// dirty bytes are written but not queued. They are taken to be those just
	// before dirtyEnd, as they are in a file that is written in order.
	dirty, dirtyEnd int64
}

func (f *file) Read(p []byte) (int, error) {
	n, err := f.content.Read(p)
	f.advance(n)
	f.queue.serve(int64(n), 0)
	return n, err
}

func (f *file) ReadAt(p []byte, offset int64) (int, error) {
	n, err := f.content.ReadAt(p, offset)
	f.queue.serve(int64(n), 0)
	return n, err
}

func (f *file) Write(p []byte) (int, error) {
	n, err := f.content.Write(p)
	f.addDirty(n, f.advance(n))
	return n, err
}

func (f *file) WriteAt(p []byte, offset int64) (int, error) {
	n, err := f.content.WriteAt(p, offset)
	f.addDirty(n, offset+int64(n))
	return n, err
}

func (f *file) Sync() error {
	f.queue.serve(f.takeDirty(), syncCost)
	return nil
}

func (f *file) SyncData() error { return f.Sync() }

func (f *file) SyncTo(length int64) (fullSync bool, err error) {
	f.queue.serve(f.takeDirtyBefore(length), 0)
	return false, nil
}

func (f *file) Close() error {
	f.queue.serve(f.takeDirty(), 0)
	return f.content.Close()
}

// Preallocate and Prefetch would only give the real disk work.
func (f *file) Preallocate(_, _ int64) error { return nil }
func (f *file) Prefetch(_, _ int64) error    { return nil }

func (f *file) Stat() (vfs.FileInfo, error) { return f.content.Stat() }
func (f *file) Fd() uintptr                 { return uselessFd }

func (f *file) advance(bytes int) (position int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.position += int64(bytes)
	return f.position
}

func (f *file) addDirty(bytes int, end int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.dirty += int64(bytes)
	f.dirtyEnd = max(f.dirtyEnd, end)
}

func (f *file) takeDirty() (bytes int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	bytes, f.dirty, f.dirtyEnd = f.dirty, 0, 0
	return bytes
}

func (f *file) takeDirtyBefore(offset int64) (bytes int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	staying := min(f.dirty, max(0, f.dirtyEnd-offset))
	bytes, f.dirty = f.dirty-staying, staying
	return bytes
}
