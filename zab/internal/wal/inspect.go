package wal

import (
	"errors"
	"fmt"
	"math"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/zab/internal/core"
)

// Inspection is a log that is only read.
type Inspection struct{ log Log }

// Inspect checks a log as Open does, but changes nothing on disk.
func Inspect(dir string) (*Inspection, error) {
	i := &Inspection{Log{dir: directory{fs: vfs.Default, path: dir}, writer: &writer{written: math.MaxInt64}}}
	numbers, err := i.log.dir.list()
	if err == nil && len(numbers) == 0 {
		err = fmt.Errorf("%s holds no log", dir)
	}
	if err == nil {
		_, err = i.log.replay(numbers)
	}
	if err != nil {
		return nil, errors.Join(err, i.Close())
	}
	return i, nil
}

// Stored is as for a Log.
func (i *Inspection) Stored() core.Stored { return i.log.Stored() }

// Read is as for a Log.
func (i *Inspection) Read(from, to uint64, maxBytes int) ([]core.Entry, error) {
	return i.log.Read(from, to, maxBytes)
}

// Close releases the files.
func (i *Inspection) Close() error { return i.log.reader.close() }
