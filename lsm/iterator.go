package lsm

import (
	"io"

	"github.com/cockroachdb/pebble/v2"
)

// newIterator returns an iterator over one consistent view of db. Point reads
// use it too, because Pebble's Get skips the filters of the lowest level, which
// holds most rows.
func newIterator(db pebble.Reader, lower, upper []byte) (*pebble.Iterator, error) {
	return db.NewIter(&pebble.IterOptions{LowerBound: lower, UpperBound: upper, UseL6Filters: true})
}

// lookUp returns the value of key, or nil, and consults bloom filters to do so.
// The value is valid until iter moves.
func lookUp(iter *pebble.Iterator, key []byte) ([]byte, error) {
	if !iter.SeekPrefixGE(key) {
		return nil, iter.Error()
	}
	return iter.ValueAndErr()
}

// closeInto closes c, and keeps its error unless there is one already.
func closeInto(err *error, c io.Closer) {
	if closeErr := c.Close(); *err == nil {
		*err = closeErr
	}
}
