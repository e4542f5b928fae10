// Package folder keeps the folder of a store: its lock, its numbered
// subfolders, and the marker that names the live one.
package folder

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"regexp"
	"slices"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	lockName = "LOCK"
	// mode keeps a store's data from other users of the machine.
	mode = 0o700
)

// Generation numbers a subfolder that holds a whole state: the live one, one
// that was or may become live, or a checkpoint. Zero stands for none.
type Generation uint64

func (g Generation) name() string { return fmt.Sprintf("gen-%06d", uint64(g)) }

var generationName = regexp.MustCompile(`^gen-\d+$`)

// Folder is the locked folder of a store.
type Folder struct {
	// FS is the file system, which here creates only private folders.
	FS vfs.FS

	dir    string
	lock   io.Closer
	marker marker
	last   atomic.Uint64 // the highest generation handed out
}

// Open locks dir, which it creates if need be, and checks that it holds this
// format version and partitioner.
func Open(fsys vfs.FS, dir string, version uint32, partitioner string) (*Folder, error) {
	f := &Folder{FS: privateFS{fsys}, dir: dir, marker: marker{version: version, partitioner: partitioner}}
	if err := f.create(dir); err != nil {
		return nil, err
	}
	var err error
	if f.lock, err = fsys.Lock(fsys.PathJoin(dir, lockName)); err != nil {
		return nil, fmt.Errorf("lock the folder, which another process may be using: %w", err)
	}
	if err := f.load(); err != nil {
		return nil, errors.Join(err, f.Close())
	}
	return f, nil
}

func (f *Folder) load() error {
	live, err := f.readMarker()
	if errors.Is(err, fs.ErrNotExist) {
		return f.initialize()
	} else if err != nil {
		return err
	}
	f.marker.live = live
	f.last.Store(uint64(live))
	// A process that died may have left the marker visible but not yet durable.
	return f.sync(f.dir)
}

// initialize writes the first marker. That comes before any generation, so that
// losing the marker cannot make data look like the leftovers of a crash.
func (f *Folder) initialize() error {
	names, err := f.FS.List(f.dir)
	if err != nil {
		return err
	}
	if slices.ContainsFunc(names, generationName.MatchString) {
		return fmt.Errorf("%w: the folder holds data but no %s file", ErrDamaged, markerName)
	}
	// An earlier attempt may have died between creating the folder and this.
	if err := f.sync(f.FS.PathDir(f.FS.PathJoin(f.dir))); err != nil {
		return err
	}
	return f.SetLive(0)
}

// Close releases the lock.
func (f *Folder) Close() error { return f.lock.Close() }

// Live returns the generation that the marker names.
func (f *Folder) Live() Generation { return f.marker.live }

// Next returns an unused generation, whose subfolder does not exist once
// RemoveLeftovers has run.
func (f *Folder) Next() Generation { return Generation(f.last.Add(1)) }

// Path returns the path of a generation's subfolder.
func (f *Folder) Path(g Generation) string { return f.FS.PathJoin(f.dir, g.name()) }

// Create durably creates a generation's subfolder.
func (f *Folder) Create(g Generation) error { return f.create(f.Path(g)) }

// Sync makes the entries of a generation's subfolder durable.
func (f *Folder) Sync(g Generation) error { return f.sync(f.Path(g)) }

// Remove removes a generation's subfolder.
func (f *Folder) Remove(g Generation) error { return f.FS.RemoveAll(f.Path(g)) }

// RemoveLeftovers removes every generation but the live one.
func (f *Folder) RemoveLeftovers() error {
	names, err := f.FS.List(f.dir)
	if err != nil {
		return err
	}
	for _, name := range names {
		if generationName.MatchString(name) && name != f.Live().name() {
			if err := f.FS.RemoveAll(f.FS.PathJoin(f.dir, name)); err != nil {
				return err
			}
		}
	}
	return f.sync(f.dir)
}

// create makes dir and its missing parents, and syncs the entry of each.
func (f *Folder) create(dir string) error {
	parent := f.FS.PathDir(dir)
	if _, err := f.FS.Stat(dir); parent == dir || !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := f.create(parent); err != nil {
		return err
	}
	if err := f.FS.MkdirAll(dir, mode); err != nil {
		return err
	}
	return f.sync(parent)
}

func (f *Folder) sync(dir string) error {
	d, err := f.FS.OpenDir(dir)
	if err != nil {
		return err
	}
	return errors.Join(d.Sync(), d.Close())
}

// privateFS overrides the mode of the folders that Pebble creates.
type privateFS struct{ vfs.FS }

func (p privateFS) MkdirAll(dir string, _ fs.FileMode) error { return p.FS.MkdirAll(dir, mode) }

func (p privateFS) Unwrap() vfs.FS { return p.FS }
