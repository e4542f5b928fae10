// Package keys lays out a store's key space. Keys sort as bytes.
package keys

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"slices"

	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// The first byte of a key.
const (
	kindPosition = 0x01
	kindRecord   = 0x02
	kindRow      = 0x03
	kindDetached = 0x04
	kindEntry    = 0x05
	kindDropped  = 0x06
)

const (
	tablePrefixSize = 1 + 4
	// TokenSize is the size of a hash partitioner's tokens.
	TokenSize = 8
)

// A zero byte in a row key is followed by escaped; a zero byte followed by
// terminator ends the key. Row keys thus keep their order, and no head is a
// prefix of another.
const (
	terminator = 0x01
	escaped    = 0xff
)

// Every key of an annex repeats its prefix, so a long head would multiply the
// size of small cells thousands of times. Its annex is detached instead: filed
// under the start of the head, which holds table and token, and a hash.
const (
	maxAttachedHeadSize = 128
	detachedStartSize   = 32
)

// The byte after the prefix in the keys of a row's annex.
const (
	annexCell      = 0x01
	annexRange     = 0x02
	annexOpenRange = 0x03
	annexEnd       = 0x04
)

// ErrMalformed is the error for bytes that are not the key of a head or an index entry.
var ErrMalformed = errors.New("malformed row key")

// Position returns the key of the position of the last log entry applied.
func Position() []byte { return []byte{kindPosition} }

// AppendRecord appends the key that holds the caller's record.
func AppendRecord(dst, record []byte) []byte {
	return append(append(dst, kindRecord), record...)
}

// Record is the inverse of AppendRecord.
func Record(key []byte) []byte { return key[1:] }

// Records returns the bounds of the records that start with prefix.
func Records(prefix []byte) (lower, upper []byte) {
	lower = AppendRecord(nil, prefix)
	return lower, after(lower)
}

// Table returns the bounds of a table's rows, less their detached annexes.
func Table(id table.ID) (lower, upper []byte) {
	lower = appendTable(nil, id)
	return lower, after(lower)
}

// Bounds are the keys from Lower up to but not including Upper.
type Bounds struct{ Lower, Upper []byte }

// Owned returns the bounds of all keys that a table or an index can have.
func Owned(id table.ID) (owned []Bounds) {
	for _, kind := range [...]byte{kindRow, kindDetached, kindEntry} {
		lower := appendID(nil, kind, id)
		owned = append(owned, Bounds{lower, after(lower)})
	}
	return owned
}

// Dropped returns the key which says that the space of a dropped table or index
// is yet to be freed.
func Dropped(id table.ID) []byte { return appendID(nil, kindDropped, id) }

// AllDropped returns the bounds of those keys.
func AllDropped() (lower, upper []byte) { return []byte{kindDropped}, []byte{kindDropped + 1} }

// AllRows returns the bounds of the heads of all tables.
func AllRows() (lower, upper []byte) { return []byte{kindRow}, []byte{kindRow + 1} }

// AllEntries returns the bounds of the entries of all indexes.
func AllEntries() (lower, upper []byte) { return []byte{kindEntry}, []byte{kindEntry + 1} }

// ID returns the table or index that a key belongs to.
func ID(key []byte) table.ID { return table.ID(binary.BigEndian.Uint32(key[1:])) }

// SetID makes a head that of the same row in another table.
func SetID(head []byte, id table.ID) { binary.BigEndian.PutUint32(head[1:], uint32(id)) }

// Rows returns the bounds of a table's rows whose tokens lie in span. Unless
// from is empty, they leave out the rows before that key.
func Rows(p ring.Partitioner, id table.ID, span ring.Range, from []byte) (lower, upper []byte) {
	return places(appendTable(nil, id), p, span, from)
}

// places is Rows for any prefix that is followed by the places of rows.
func places(prefix []byte, p ring.Partitioner, span ring.Range, from []byte) (lower, upper []byte) {
	prefix = slices.Clip(prefix)
	afterToken := func(t ring.Token) []byte {
		if p.Hashed() {
			return after(append(prefix, t...))
		}
		return after(appendPlace(prefix, p, []byte(t)))
	}
	lower, upper = prefix, after(prefix)
	if span.Start != "" {
		lower = afterToken(span.Start)
	}
	if span.End != "" {
		upper = afterToken(span.End)
	}
	if len(from) > 0 {
		lower = Later(lower, appendPlace(prefix, p, from))
	}
	return lower, upper
}

// Later returns the greater of two keys.
func Later(a, b []byte) []byte {
	if bytes.Compare(a, b) < 0 {
		return b
	}
	return a
}

// AppendHead appends the key of a row's head.
func AppendHead(dst []byte, p ring.Partitioner, id table.ID, rowKey []byte) []byte {
	return appendPlace(appendTable(dst, id), p, rowKey)
}

// appendPlace appends a row's token and key, which sort in ring order.
func appendPlace(dst []byte, p ring.Partitioner, rowKey []byte) []byte {
	if p.Hashed() {
		dst = append(dst, p.Token(rowKey)...)
	}
	for _, b := range rowKey {
		if dst = append(dst, b); b == 0 {
			dst = append(dst, escaped)
		}
	}
	return append(dst, 0, terminator)
}

// AppendRowKey appends the row key that is in head.
func AppendRowKey(dst []byte, p ring.Partitioner, head []byte) ([]byte, error) {
	start := tablePrefixSize
	if p.Hashed() {
		start += TokenSize
	}
	if len(head) < start || head[0] != kindRow {
		return dst, ErrMalformed
	}
	for rest := head[start:]; ; {
		zero := bytes.IndexByte(rest, 0)
		switch {
		case zero < 0 || zero+1 == len(rest):
			return dst, ErrMalformed
		case rest[zero+1] == escaped:
			dst, rest = append(dst, rest[:zero+1]...), rest[zero+2:]
		case rest[zero+1] == terminator && zero+2 == len(rest):
			return append(dst, rest[:zero]...), nil
		default:
			return dst, ErrMalformed
		}
	}
}

// AppendAnnex appends the prefix of the keys in a row's annex: the head itself,
// unless that is long.
func AppendAnnex(dst, head []byte) []byte {
	if len(head) <= maxAttachedHeadSize {
		return append(dst, head...)
	}
	// Clients choose row keys, so the hash must resist made-up collisions.
	sum := sha256.Sum256(head)
	return append(append(append(dst, kindDetached), head[1:detachedStartSize]...), sum[:]...)
}

// AppendCell appends the key of a spilled cell. An empty sort key gives the
// lower bound of them all.
func AppendCell(dst, prefix, sortKey []byte) []byte {
	return append(append(append(dst, prefix...), annexCell), sortKey...)
}

// AppendRanges appends the upper bound of a row's spilled cells, which is the
// lower bound of its spilled range tombstones.
func AppendRanges(dst, prefix []byte) []byte {
	return append(append(dst, prefix...), annexRange)
}

// AppendRange appends the key of a spilled range tombstone. They are filed by
// their ends, the open one last, so that one seek finds the one over a column.
func AppendRange(dst, prefix, end []byte) []byte {
	if len(end) == 0 {
		return append(append(dst, prefix...), annexOpenRange)
	}
	return append(AppendRanges(dst, prefix), end...)
}

// AppendRangeAfter appends the lower bound of the spilled range tombstones that
// end after a sort key.
func AppendRangeAfter(dst, prefix, sortKey []byte) []byte {
	return append(append(AppendRanges(dst, prefix), sortKey...), 0)
}

// AppendRowEnd appends the upper bound of a row's keys under a head or annex prefix.
func AppendRowEnd(dst, prefix []byte) []byte {
	return append(append(dst, prefix...), annexEnd)
}

// InAnnex returns the sort key or range end that a key of the annex holds.
func InAnnex(prefix, key []byte) []byte { return key[len(prefix)+1:] }

func appendTable(dst []byte, id table.ID) []byte { return appendID(dst, kindRow, id) }

func appendID(dst []byte, kind byte, id table.ID) []byte {
	return binary.BigEndian.AppendUint32(append(dst, kind), uint32(id))
}

// after returns the least key above all that have the prefix. There is one,
// since no kind is 0xff.
func after(prefix []byte) []byte {
	last := len(prefix) - 1
	for prefix[last] == 0xff {
		last--
	}
	end := bytes.Clone(prefix[:last+1])
	end[last]++
	return end
}
