package lsm

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sync/atomic"

	"github.com/cockroachdb/pebble/v2"
	"github.com/cockroachdb/pebble/v2/sstable"
	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/lsm/internal/folder"
	"github.com/acazoo/acazoo/lsm/internal/stream"
)

// receiveSyncBytes spreads the syncing of a received file over its writing, so
// that it does not hold up the log's syncs all at once.
const receiveSyncBytes = 1 << 20

// Received is a verified snapshot that waits beside a store's live data, to be
// installed or discarded. It does not outlive the closing of the store.
type Received struct {
	store    *Store
	number   folder.Generation
	position Position
	// spent is set by whichever of Install and Discard comes first.
	spent atomic.Bool
}

// Receive reads a stream from [Snapshot.WriteTo], and no byte beyond it. It
// refuses a stream that is damaged or incomplete, or of another format version
// or partitioner, and then leaves nothing behind.
func (s *Store) Receive(r io.Reader) (*Received, error) {
	received := &Received{store: s, number: s.folder.Next()}
	if err := received.read(r); err != nil {
		return nil, errors.Join(fmt.Errorf("receive snapshot: %w", err), received.Discard())
	}
	return received, nil
}

// Position returns the position of the state that was received.
func (r *Received) Position() Position { return r.position }

// Discard removes what was received. After Install it does nothing.
func (r *Received) Discard() error {
	if r.spent.Swap(true) {
		return nil
	}
	return r.store.remove(r.number)
}

// read does not hold the store while it waits for the sender, who could
// otherwise hold up Close.
func (r *Received) read(source io.Reader) error {
	s := r.store
	in, err := stream.NewReader(source, formatVersion)
	if err != nil {
		return err
	}
	if in.Header.Partitioner != s.partitioner.String() {
		return fmt.Errorf("the snapshot is laid out for partitioner %s, not %s", in.Header.Partitioner, s.partitioner)
	}
	r.position = Position{Epoch: in.Header.Epoch, Counter: in.Header.Counter}
	if err := s.use(func(*generation) error { return s.folder.Create(r.number) }); err != nil {
		return err
	}
	if err := in.ReadFiles(r.create); err != nil {
		return err
	}
	return s.use(func(*generation) error { return errors.Join(s.folder.Sync(r.number), r.verify()) })
}

func (r *Received) path(name string) string {
	return r.store.folder.FS.PathJoin(r.store.folder.Path(r.number), name)
}

func (r *Received) create(name string) (io.WriteCloser, error) {
	var file vfs.File
	err := r.store.use(func(*generation) (err error) {
		file, err = r.store.folder.FS.Create(r.path(name), vfs.WriteCategoryUnspecified)
		return err
	})
	if err != nil {
		return nil, err
	}
	return syncOnClose{vfs.NewSyncingFile(file, vfs.SyncingFileOptions{BytesPerSync: receiveSyncBytes})}, nil
}

type syncOnClose struct{ vfs.File }

func (f syncOnClose) Close() error { return errors.Join(f.Sync(), f.File.Close()) }

// verify checks that the files make up the state that the stream announced. The
// stream's checksums cannot tell that, nor show damage on the sender's disk.
func (r *Received) verify() (err error) {
	dir := r.store.folder.Path(r.number)
	db, err := r.store.openReadOnly(dir)
	if err != nil {
		return err
	}
	defer closeInto(&err, db)
	if err := r.store.verifyTables(db, dir); err != nil {
		return err
	}
	position, err := flushedPosition(db)
	if err == nil && position != r.position {
		return fmt.Errorf("the snapshot claims position %v but holds %v", r.position, position)
	}
	return err
}

func (s *Store) verifyTables(db *pebble.DB, dir string) error {
	levels, err := db.SSTables()
	if err != nil {
		return err
	}
	for _, info := range slices.Concat(levels...) {
		name := info.BackingSSTNum.String() + ".sst"
		if err := s.verifyBlocks(s.folder.FS.PathJoin(dir, name)); err != nil {
			return fmt.Errorf("verify %s: %w", name, err)
		}
	}
	return nil
}

func (s *Store) verifyBlocks(path string) error {
	file, err := s.folder.FS.Open(path)
	if err != nil {
		return err
	}
	readable, err := sstable.NewSimpleReadable(file)
	if err != nil {
		return errors.Join(err, file.Close())
	}
	reader, err := sstable.NewReader(context.Background(), readable, s.readerOptions)
	if err != nil {
		return errors.Join(err, readable.Close())
	}
	return errors.Join(reader.ValidateBlockChecksums(), reader.Close())
}
