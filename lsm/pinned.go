package lsm

import (
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/lsm/internal/folder"
	"github.com/acazoo/acazoo/ring"
)

// Pinned is the state of a store at one moment, for one goroutine. Until it is
// closed, it keeps the memory and files of that moment, and the store from closing.
type Pinned struct {
	partitioner   ring.Partitioner
	writerOptions sstable.WriterOptions
	loader        loader
	release       func() error
}

// Pin holds the present state still. It reads nothing yet.
func (s *Store) Pin() (*Pinned, error) {
	g, err := s.acquire()
	if err != nil {
		return nil, err
	}
	return s.pin(g.db, func() error { g.release(); return nil })
}

func (s *Store) pin(db *pebble.DB, release func() error) (*Pinned, error) {
	view, err := newIterator(db, nil, nil)
	if err != nil {
		return nil, errors.Join(err, release())
	}
	return &Pinned{s.partitioner, s.writerOptions, loader{view: view}, release}, nil
}

// OpenCopy opens a folder that has the files of a [Snapshot], and checks every block
// in them. It changes nothing there.
func OpenCopy(dir string, partitioner ring.Partitioner) (*Pinned, error) {
	s := &Store{partitioner: partitioner, memtableBytes: defaultMemtableBytes, logger: slog.New(slog.DiscardHandler), folder: &folder.Folder{FS: unlockedFS{vfs.Default}}}
	s.deriveFileOptions()
	db, err := s.openReadOnly(dir)
	if err == nil {
		if err = s.verifyTables(db, dir); err == nil {
			return s.pin(db, db.Close)
		}
		err = errors.Join(err, db.Close())
	}
	return nil, fmt.Errorf("open %s: %w", dir, err)
}

// unlockedFS spares Pebble the file that it would make even to read.
type unlockedFS struct{ vfs.FS }

func (unlockedFS) Lock(string) (io.Closer, error) { return io.NopCloser(nil), nil }

// Close releases the state.
func (p *Pinned) Close() error { return errors.Join(p.loader.Close(), p.release()) }

// Position returns that of the state.
func (p *Pinned) Position() (Position, error) {
	p.loader.view.SetBounds(nil, nil)
	return positionIn(p.loader.view)
}

// Records is [Store.Records] for this state.
func (p *Pinned) Records(prefix []byte, visit func(key, value []byte) error) error {
	p.loader.view.SetBounds(keys.Records(prefix))
	return eachRecord(p.loader.view, visit)
}
