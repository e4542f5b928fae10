package keys

import (
	"crypto/sha256"
	"encoding/binary"

	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// The key of an index entry is a term and the place of a row. A term is an
// index's ID and the digest of a value's sort key.

const (
	idSize = 4
	// hashed starts the digest of more bytes than a hash has.
	hashed = 0xff
)

// AppendDigest appends a short stand-in for b. No digest is a prefix of another.
func AppendDigest(dst, b []byte) []byte {
	if len(b) <= sha256.Size {
		return append(append(dst, byte(len(b))), b...)
	}
	sum := sha256.Sum256(b)
	return append(append(dst, hashed), sum[:]...)
}

// AppendTerm appends the term under which an index files a value of type t, and
// all that compare equal to it.
func AppendTerm(dst []byte, index table.ID, t table.Type, value []byte) []byte {
	return AppendDigest(binary.BigEndian.AppendUint32(dst, uint32(index)), t.AppendKey(nil, value))
}

// CutTerm splits b after the term that starts it. The term is nil if none does.
func CutTerm(b []byte) (term, rest []byte) {
	if len(b) <= idSize || b[idSize] > sha256.Size && b[idSize] != hashed {
		return nil, nil
	}
	size := idSize + 1 + min(int(b[idSize]), sha256.Size)
	if size > len(b) {
		return nil, nil
	}
	return b[:size], b[size:]
}

// AppendEntry appends the key of the entry that files a head's row under a term.
func AppendEntry(dst, term, head []byte) []byte {
	return append(append(append(dst, kindEntry), term...), head[tablePrefixSize:]...)
}

// SplitEntry is the inverse of AppendEntry for an index of the table with this
// ID. It appends the head to dst.
func SplitEntry(dst []byte, id table.ID, entry []byte) (term, head []byte, err error) {
	term, place := CutTerm(entry[1:])
	if term == nil {
		return nil, dst, ErrMalformed
	}
	return term, append(appendTable(dst, id), place...), nil
}

// Index returns the bounds of an index's entries.
func Index(id table.ID) (lower, upper []byte) {
	lower = appendID(nil, kindEntry, id)
	return lower, after(lower)
}

// Entries is Rows for the entries under a term.
func Entries(p ring.Partitioner, term []byte, span ring.Range, from []byte) (lower, upper []byte) {
	return places(append([]byte{kindEntry}, term...), p, span, from)
}
