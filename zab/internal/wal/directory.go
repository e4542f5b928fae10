package wal

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	segmentSuffix = ".seg"
	// draftName holds a segment until its header is durable, and before that
	// perhaps a trimmed one, whose file is to be used again.
	draftName = "draft.tmp"
	// replacementName is an empty file, made before the first segment.
	replacementName = "REPLACEMENT"

	writeCategory vfs.DiskWriteCategory = "zab-log"
)

// directory names, creates and removes the files of one log.
type directory struct {
	fs   vfs.FS
	path string
}

func segmentName(number uint64) string { return fmt.Sprintf("%012d%s", number, segmentSuffix) }

func (d directory) segmentPath(number uint64) string {
	return d.fs.PathJoin(d.path, segmentName(number))
}

func corruptAt(path string, offset int64, what string) error {
	return fmt.Errorf("%w: %s at offset %d: %s", ErrCorrupt, path, offset, what)
}

func (d directory) missing(number uint64) error {
	return corruptAt(d.segmentPath(number), 0, "the segment is missing")
}

// list returns the numbers of the segments in order, and ignores other files.
func (d directory) list() ([]uint64, error) {
	names, err := d.fs.List(d.path)
	if err != nil {
		return nil, err
	}
	var numbers []uint64
	for _, name := range names {
		number, err := strconv.ParseUint(strings.TrimSuffix(name, segmentSuffix), 10, 64)
		if err == nil && name == segmentName(number) {
			numbers = append(numbers, number)
		}
	}
	slices.Sort(numbers)
	return numbers, nil
}

// createSegment durably adds a file with the header and no records. No crash
// leaves a segment with part of a header.
func (d directory) createSegment(number uint64, header segmentHeader) error {
	file, err := d.fs.OpenReadWrite(d.draftPath(), writeCategory)
	if err != nil {
		return err
	}
	if err := errors.Join(beginSegment(file, header), file.Close()); err != nil {
		return err
	}
	if err := d.fs.Rename(d.draftPath(), d.segmentPath(number)); err != nil {
		return err
	}
	return d.sync()
}

// beginSegment blanks the place of the first record, if the file has an old one.
// The new salt voids the others.
func beginSegment(file vfs.File, header segmentHeader) error {
	info, err := file.Stat()
	if err != nil {
		return err
	}
	start := header.encode()
	if info.Size() > segmentHeaderBytes {
		start = append(start, zeros[:recordHeaderBytes]...)
	}
	if _, err := file.WriteAt(start, 0); err != nil {
		return err
	}
	return file.Sync()
}

func (d directory) markAsReplacement() error {
	file, err := d.fs.Create(d.fs.PathJoin(d.path, replacementName), writeCategory)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close(), d.sync())
}

func (d directory) hasReplacementMark() (bool, error) {
	_, err := d.fs.Stat(d.fs.PathJoin(d.path, replacementName))
	if errors.Is(err, fs.ErrNotExist) {
		return false, nil
	}
	return err == nil, err
}

func (d directory) draftPath() string { return d.fs.PathJoin(d.path, draftName) }

// recycle is remove, but keeps the file for the next segment. Overwriting needs
// no new blocks, so a sync has no metadata to write.
func (d directory) recycle(number uint64) error {
	return d.fs.Rename(d.segmentPath(number), d.draftPath())
}

func (d directory) removeDraft() error {
	if err := d.fs.Remove(d.draftPath()); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

func (d directory) openForRead(number uint64) (vfs.File, error) {
	file, err := d.fs.Open(d.segmentPath(number))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, d.missing(number)
	}
	return file, err
}

func (d directory) openForWrite(number uint64) (vfs.File, error) {
	return d.fs.OpenReadWrite(d.segmentPath(number), writeCategory)
}

func (d directory) size(number uint64) (int64, error) {
	info, err := d.fs.Stat(d.segmentPath(number))
	if err != nil {
		return 0, err
	}
	return info.Size(), nil
}

func (d directory) remove(number uint64) error { return d.fs.Remove(d.segmentPath(number)) }

func (d directory) sync() error {
	dir, err := d.fs.OpenDir(d.path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

// syncAncestors makes the path to the folder durable. It takes every ancestor,
// since an earlier process may have created some and died before syncing them.
func (d directory) syncAncestors() error {
	for parent := d.fs.PathDir(d.path); parent != d.path; parent = d.fs.PathDir(d.path) {
		d.path = parent
		if err := d.sync(); err != nil && !refusesSync(err) {
			return err
		}
	}
	return nil
}

// refusesSync recognises an ancestor that belongs to someone else or lies on a
// read-only mount. The log cannot have added anything to it.
func refusesSync(err error) bool {
	return errors.Is(err, fs.ErrPermission) || errors.Is(err, errors.ErrUnsupported) ||
		errors.Is(err, syscall.EROFS) || errors.Is(err, syscall.EINVAL)
}
