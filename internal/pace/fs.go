package pace

import (
	"strings"

	"github.com/cockroachdb/pebble/v2/vfs"
)

// ForLogs returns the file system for logs, whose syncs go first.
func (p *Pacer) ForLogs(fs vfs.FS) vfs.FS { return logFS{fs, p} }

// ForStores returns the file system for stores, whose table files are paced.
func (p *Pacer) ForStores(fs vfs.FS) vfs.FS { return storeFS{fs, p} }

type logFS struct {
	vfs.FS
	pacer *Pacer
}

func (fs logFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	return fs.wrap(fs.FS.Create(name, category))
}

func (fs logFS) OpenReadWrite(name string, category vfs.DiskWriteCategory, options ...vfs.OpenOption) (vfs.File, error) {
	return fs.wrap(fs.FS.OpenReadWrite(name, category, options...))
}

func (fs logFS) wrap(file vfs.File, err error) (vfs.File, error) {
	if err != nil {
		return nil, err
	}
	return logFile{file, fs.pacer}, nil
}

type logFile struct {
	vfs.File
	pacer *Pacer
}

func (f logFile) Sync() error     { return f.pacer.logSync(f.File.Sync) }
func (f logFile) SyncData() error { return f.pacer.logSync(f.File.SyncData) }

type storeFS struct {
	vfs.FS
	pacer *Pacer
}

func (fs storeFS) Create(name string, category vfs.DiskWriteCategory) (vfs.File, error) {
	file, err := fs.FS.Create(name, category)
	if err != nil || !strings.HasSuffix(name, ".sst") {
		return file, err
	}
	return &tableFile{File: file, pacer: fs.pacer}, nil
}

type tableFile struct {
	vfs.File
	pacer *Pacer
	// The disk has been handed the file up to handed.
	size, handed int64
}

// Write goes in small steps, so that one large block is paced like many small ones.
func (f *tableFile) Write(p []byte) (written int, err error) {
	for written < len(p) && err == nil {
		var n int
		n, err = f.File.Write(p[written:min(written+4*minChunkBytes, len(p))])
		if written, f.size = written+n, f.size+int64(n); err == nil {
			err = f.handOver()
		}
	}
	return written, err
}

func (f *tableFile) handOver() error {
	// A page that is being written out would hold up the next write to it.
	const pageBytes = 4096
	end := f.size - f.size%pageBytes
	done, err := f.pacer.writeOut(end-f.handed, func() error {
		_, err := f.SyncTo(end)
		return err
	})
	if done {
		f.handed = end
	}
	return err
}
