package folder

import (
	"errors"
	"fmt"
	"hash/crc32"
	"io"

	"github.com/cockroachdb/pebble/v2/vfs"
)

const (
	markerName    = "STORE"
	maxMarkerSize = 4 << 10

	// Every format version starts its marker with versionLine.
	versionLine  = "acazoo store format %d\n"
	markerLines  = versionLine + "partitioner %s\ngeneration %d\n"
	checksumLine = "crc32 %08x\n"
)

// ErrDamaged means that something the store had written is garbled or missing.
var ErrDamaged = errors.New("the store is damaged")

var errDamagedMarker = fmt.Errorf("%w: the %s file is damaged", ErrDamaged, markerName)

// marker is the contents of the file that says what a folder holds.
type marker struct {
	version     uint32
	partitioner string
	live        Generation
}

func (m marker) encode() []byte {
	text := fmt.Appendf(nil, markerLines, m.version, m.partitioner, m.live)
	return fmt.Appendf(text, checksumLine, crc32.ChecksumIEEE(text))
}

// SetLive atomically and durably makes g the live generation. After an error
// the marker may name either it or the previous one.
func (f *Folder) SetLive(g Generation) error {
	f.marker.live = g
	path := f.FS.PathJoin(f.dir, markerName)
	draft := path + ".new"
	file, err := f.FS.Create(draft, vfs.WriteCategoryUnspecified)
	if err != nil {
		return err
	}
	_, err = file.Write(f.marker.encode())
	if err := errors.Join(err, file.Sync(), file.Close()); err != nil {
		return err
	}
	if err := f.FS.Rename(draft, path); err != nil {
		return err
	}
	return f.sync(f.dir)
}

// readMarker returns the live generation, if the rest of the marker is as wanted.
func (f *Folder) readMarker() (Generation, error) {
	file, err := f.FS.Open(f.FS.PathJoin(f.dir, markerName))
	if err != nil {
		return 0, err
	}
	data, err := io.ReadAll(io.LimitReader(file, maxMarkerSize))
	if err := errors.Join(err, file.Close()); err != nil {
		return 0, err
	}
	var found marker
	text, want := string(data), f.marker
	fields, _ := fmt.Sscanf(text, markerLines, &found.version, &found.partitioner, &found.live)
	switch {
	case fields > 0 && found.version != want.version:
		return 0, fmt.Errorf("the data has format version %d, but this release reads only version %d", found.version, want.version)
	case text != string(found.encode()):
		return 0, errDamagedMarker
	case found.partitioner != want.partitioner:
		return 0, fmt.Errorf("the data is laid out for partitioner %s, not %s", found.partitioner, want.partitioner)
	}
	return found.live, nil
}
