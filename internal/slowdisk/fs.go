// Package slowdisk emulates a disk of a given bandwidth, so that each node of a
// cluster on one machine can have a disk of its own. It is for measurements
// only: nothing written through it is synced to the real disk.
package slowdisk

import "github.com/cockroachdb/pebble/v2/vfs"

// New returns a file system that keeps its content in fs, and whose reads and
// syncs all wait in one queue that is served at a positive bytesPerSecond.
func New(fs vfs.FS, bytesPerSecond int64) vfs.FS {
	return &disk{fs, newQueue(bytesPerSecond, systemClock{})}
}

type disk struct {
	vfs.FS
	queue *queue
}

func (d *disk) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return d.wrap(d.FS.Create(name, category))
}

// Open drops the options, which are advice to the real disk.
func (d *disk) Open(name string, _ ...vfs.OpenOption) (vfs.File, error) {
	return d.wrap(d.FS.Open(name))
}

func (d *disk) OpenReadWrite(name string, category vfs.DiskWriteCategory, _ ...vfs.OpenOption) (vfs.File, error) {
	return d.wrap(d.FS.OpenReadWrite(name, category))
}

func (d *disk) OpenDir(name string) (vfs.File, error) { return d.wrap(d.FS.OpenDir(name)) }

func (d *disk) ReuseForWrite(oldName, newName string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return d.wrap(d.FS.ReuseForWrite(oldName, newName, category))
}

func (d *disk) Unwrap() vfs.FS { return d.FS }

func (d *disk) wrap(content vfs.File, err error) (vfs.File, error) {
	if err != nil {
		return nil, err
	}
	return &file{content: content, queue: d.queue}, nil
}
