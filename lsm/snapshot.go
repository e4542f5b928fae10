package lsm

import (
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/lsm/internal/folder"
	"github.com/acazoo/acazoo/lsm/internal/stream"
)

// Snapshot is the whole state of a store at one position, kept as links to its
// files. It outlives an Install, but not the closing of the store.
type Snapshot struct {
	store    *Store
	number   folder.Generation
	files    []string
	position Position
}

// Snapshot takes a snapshot while writes go on. Its position is no earlier than
// Applied was at the call. It holds on to disk space until it is closed.
func (s *Store) Snapshot() (*Snapshot, error) {
	snapshot := &Snapshot{store: s, number: s.folder.Next()}
	if err := s.use(snapshot.take); err != nil {
		return nil, errors.Join(fmt.Errorf("take snapshot: %w", err), snapshot.Close())
	}
	return snapshot, nil
}

func (s *Snapshot) take(g *generation) (err error) {
	// A checkpoint leaves the memtables out.
	if err := g.flush(); err != nil {
		return err
	}
	f := s.store.folder
	if err := g.db.Checkpoint(f.Path(s.number)); err != nil {
		return err
	}
	// Listed first, because opening the checkpoint adds a lock file.
	if s.files, err = f.FS.List(f.Path(s.number)); err != nil {
		return err
	}
	slices.Sort(s.files)
	db, err := s.store.openReadOnly(f.Path(s.number))
	if err != nil {
		return err
	}
	defer closeInto(&err, db)
	s.position, err = flushedPosition(db)
	return err
}

func (s *Store) openReadOnly(dir string) (*pebble.DB, error) {
	o := s.pebbleOptions()
	o.ReadOnly, o.DisableTableStats = true, true
	return openPebble(dir, o)
}

// Position returns the position of the state in the snapshot.
func (s *Snapshot) Position() Position { return s.position }

// WriteTo writes the snapshot as a stream for [Store.Receive]. It may be called
// any number of times, also concurrently.
func (s *Snapshot) WriteTo(w io.Writer) (int64, error) {
	header := stream.Header{
		Version:     formatVersion,
		Partitioner: s.store.partitioner.String(),
		Epoch:       s.position.Epoch,
		Counter:     s.position.Counter,
	}
	return stream.Write(w, header, s.files, func(name string) (io.ReadCloser, int64, error) { return s.Open(name) })
}

// Files returns the names of the snapshot's files. The caller must not change them.
func (s *Snapshot) Files() []string { return s.files }

// Open opens one of those. It holds the store only meanwhile, so that a slow reader
// cannot hold up Close.
func (s *Snapshot) Open(name string) (file vfs.File, size int64, err error) {
	if !slices.Contains(s.files, name) {
		return nil, 0, fmt.Errorf("the snapshot has no file %.64q", name)
	}
	err = s.store.use(func(*generation) error {
		f := s.store.folder
		path := f.FS.PathJoin(f.Path(s.number), name)
		info, err := f.FS.Stat(path)
		if err != nil {
			return err
		}
		size = info.Size()
		file, err = f.FS.Open(path)
		return err
	})
	return file, size, err
}

// Close removes the snapshot.
func (s *Snapshot) Close() error { return s.store.remove(s.number) }
