package replica

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

const (
	// snapshotLife is how long a snapshot outlasts its last use.
	snapshotLife = 2 * time.Minute
	maxSnapshots = 4
)

func (r *Replica) readSnapshotFile(id uint64, name string, read func(vfs.File, int64) error) error {
	snapshot, found := r.snapshots.renew(id)
	if !found {
		return table.Invalidf("it no longer has that snapshot")
	}
	file, size, err := snapshot.Open(name)
	if err != nil {
		return err
	}
	return errors.Join(read(file, size), file.Close())
}

// OpenSnapshot takes one for a backup, once this member has applied a stamp.
func (r *Replica) OpenSnapshot(ctx context.Context, wait time.Duration, atLeast table.Stamp) (native.Snapshot, error) {
	if err := r.awaitApplied(ctx, wait, atLeast); err != nil {
		return native.Snapshot{}, err
	}
	config := r.config.Load()
	snapshot, err := r.store.Snapshot()
	if err != nil {
		return native.Snapshot{}, err
	}
	described := native.Snapshot{
		Epoch: snapshot.Position().Epoch, Counter: snapshot.Position().Counter, Stamp: table.Stamp(r.visibleStamp.Load()),
		ConfigVersion: config.Version, Passed: config.passed,
	}
	if r.config.Load() != config || !config.serves() {
		err = native.Unavailablef("its configuration is changing")
	}
	for _, name := range snapshot.Files() {
		file, size, failure := snapshot.Open(name)
		if err = cmp.Or(err, failure); failure == nil {
			described.Files, err = append(described.Files, native.SnapshotFile{Name: name, Size: size}), cmp.Or(err, file.Close())
		}
	}
	if err == nil {
		if described.ID = r.snapshots.add(snapshot); described.ID == 0 {
			err = table.Invalidf("%d backups are reading it already, or were interrupted within the last %v", maxSnapshots, snapshotLife)
		}
	}
	if err != nil {
		return native.Snapshot{}, errors.Join(err, snapshot.Close())
	}
	return described, nil
}

// HashSnapshotFile returns the SHA-256 of one of a snapshot's files.
func (r *Replica) HashSnapshotFile(id uint64, name string) ([]byte, error) {
	hash := sha256.New()
	err := r.readSnapshotFile(id, name, func(file vfs.File, size int64) error {
		_, err := io.CopyBuffer(hash, io.NewSectionReader(file, 0, size), make([]byte, 256<<10))
		return err
	})
	return hash.Sum(nil), err
}

// ReadSnapshotFile returns a page of one.
func (r *Replica) ReadSnapshotFile(id uint64, name string, offset int64) (page []byte, err error) {
	err = r.readSnapshotFile(id, name, func(file vfs.File, size int64) error {
		if offset < 0 || offset >= size {
			return table.Invalidf("the file has %d bytes", size)
		}
		page = make([]byte, min(size-offset, native.MaxPageBytes))
		_, err := io.ReadFull(io.NewSectionReader(file, offset, size), page)
		return err
	})
	return page, err
}

// CloseSnapshot removes a snapshot, if it is still there.
func (r *Replica) CloseSnapshot(id uint64) error { return r.snapshots.close(id) }
