package lsm

import (
	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/internal/keys"
)

// Records visits the records whose keys start with prefix, in key order and from
// one consistent view. It stops at the first error of visit and returns it. Key
// and value are valid only during the visit, and must not be changed.
func (s *Store) Records(prefix []byte, visit func(key, value []byte) error) error {
	return s.RecordsFrom(prefix, prefix, visit)
}

// RecordsFrom is Records without those that come before a key.
func (s *Store) RecordsFrom(prefix, from []byte, visit func(key, value []byte) error) error {
	return s.use(func(g *generation) (err error) {
		lower, upper := keys.Records(prefix)
		iter, err := newIterator(g.db, keys.Later(lower, keys.AppendRecord(nil, from)), upper)
		if err != nil {
			return err
		}
		defer closeInto(&err, iter)
		return eachRecord(iter, visit)
	})
}

func eachRecord(iter *pebble.Iterator, visit func(key, value []byte) error) error {
	for valid := iter.First(); valid; valid = iter.Next() {
		value, err := iter.ValueAndErr()
		if err != nil {
			return err
		}
		if err := visit(keys.Record(iter.Key()), value); err != nil {
			return err
		}
	}
	return iter.Error()
}
