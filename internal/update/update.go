// Package update frames the changes to rows that logs and change streams carry, and
// turns them back into edits. docs/storage.md describes the bytes.
package update

import (
	"encoding/binary"
	"errors"

	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/table"
)

// An update is one of these kinds, and then a head's key and a body, each after its length.
const (
	Merge   = 0x01 // merges a delta into the head
	Index   = 0x02 // adds the row to indexes, under a run of terms
	Sweep   = 0x03 // applies a row.Sweep
	Unindex = 0x04 // removes a stale index entry
	Deletes = 0x05 // spells out the deletions of the deltas before it, which have only sort keys
	Replace = 0x06 // puts an encoded row in the place of all that is there
)

// ErrMalformed is the error for bytes that are no run of updates.
var ErrMalformed = errors.New("malformed update")

// Append appends one update.
func Append(dst []byte, kind byte, head, body []byte) []byte {
	return AppendField(AppendField(append(dst, kind), head), body)
}

func cut(updates []byte) (kind byte, head, body, rest []byte) {
	if len(updates) == 0 {
		return 0, nil, nil, nil
	}
	head, rest = CutField(updates[1:])
	body, rest = CutField(rest)
	return updates[0], head, body, rest
}

// Each visits a run of updates.
func Each(updates []byte, visit func(kind byte, head, body []byte) error) error {
	for len(updates) > 0 {
		kind, head, body, rest := cut(updates)
		if len(head) == 0 || len(body) == 0 {
			return ErrMalformed
		}
		if err := visit(kind, head, body); err != nil {
			return err
		}
		updates = rest
	}
	return nil
}

// AppendField appends bytes after their length.
func AppendField(dst, field []byte) []byte {
	return append(binary.AppendUvarint(dst, uint64(len(field))), field...)
}

// CutField is the inverse of AppendField. It returns a nil field if b is cut short.
func CutField(b []byte) (field, rest []byte) {
	size, n := binary.Uvarint(b)
	if n <= 0 || size > uint64(len(b)-n) {
		return nil, nil
	}
	return b[n:][:size:size], b[n:][size:]
}

// CutStamp is the inverse of row.AppendStamp. It returns nothing if b is cut short.
func CutStamp(b []byte) (stamp table.Stamp, rest []byte) {
	if len(b) < row.StampSize {
		return 0, nil
	}
	return table.Stamp(binary.BigEndian.Uint64(b)), b[row.StampSize:]
}

// AppendDeletes appends the body of an update of that kind.
func AppendDeletes(dst []byte, deletes []table.Delete) []byte {
	for _, d := range deletes {
		var timestamp []byte
		if value, given := d.Timestamp.Value(); given {
			timestamp = binary.AppendVarint(nil, value)
		}
		for _, field := range [...][]byte{d.Super, d.Name, d.Range.Low, d.Range.High, timestamp} {
			dst = AppendField(dst, field)
		}
	}
	return dst
}

func parseDeletes(dst []table.Delete, body []byte, stamp table.Stamp) ([]table.Delete, error) {
	for len(body) > 0 {
		var d table.Delete
		var timestamp []byte
		for _, field := range [...]*[]byte{&d.Super, &d.Name, &d.Range.Low, &d.Range.High, &timestamp} {
			if *field, body = CutField(body); *field == nil {
				return nil, ErrMalformed
			} else if len(*field) == 0 {
				*field = nil
			}
		}
		if d.Timestamp = table.At(int64(stamp)); timestamp != nil {
			value, _ := binary.Varint(timestamp)
			d.Timestamp = table.At(value)
		}
		dst = append(dst, d)
	}
	return dst, nil
}
