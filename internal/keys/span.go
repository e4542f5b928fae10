package keys

import (
	"bytes"
	"slices"

	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Token returns that of the row whose head this is.
func Token(p ring.Partitioner, head []byte) (ring.Token, error) {
	if p.Hashed() && len(head) >= tablePrefixSize+TokenSize {
		return ring.Token(head[tablePrefixSize:][:TokenSize]), nil
	}
	key, err := AppendRowKey(nil, p, head)
	return ring.Token(key), err
}

// Detached locates the detached annexes of the rows in a span. Those within inner
// all belong to it. A long bound of the span cuts through rows whose annexes are filed
// together, in no order. Such heads lie within edges, and each has to be asked.
func Detached(p ring.Partitioner, id table.ID, span ring.Range) (inner Bounds, edges []Bounds) {
	lower, upper := Rows(p, id, span, nil)
	if len(lower) > detachedStartSize {
		edge := Bounds{lower, after(lower[:detachedStartSize])}
		if bytes.Compare(upper, edge.Upper) < 0 {
			return Bounds{}, []Bounds{{lower, upper}}
		}
		lower, edges = edge.Upper, append(edges, edge)
	}
	if len(upper) > detachedStartSize {
		edge := Bounds{upper[:detachedStartSize], upper}
		upper, edges = edge.Lower, append(edges, edge)
	}
	return Bounds{detach(lower), detach(upper)}, edges
}

// IsDetached reports whether an annex with this prefix lies apart from its head.
func IsDetached(prefix []byte) bool { return prefix[0] == kindDetached }

// Empty reports whether no key lies within the bounds.
func (b Bounds) Empty() bool { return bytes.Compare(b.Lower, b.Upper) >= 0 }

// Contains reports whether a key lies within the bounds.
func (b Bounds) Contains(key []byte) bool {
	return bytes.Compare(b.Lower, key) <= 0 && bytes.Compare(key, b.Upper) < 0
}

// Cleared returns the key which says that the space from a key on is yet to be freed.
// Its value is the upper bound.
func Cleared(lower []byte) []byte { return append(Dropped(0), lower...) }

// Unfreed returns what a key of Dropped or of Cleared stands for, and which it is.
func Unfreed(key, value []byte) (bounds []Bounds, cleared bool) {
	if lower := key[tablePrefixSize:]; len(lower) > 0 {
		return []Bounds{{bytes.Clone(lower), bytes.Clone(value)}}, true
	}
	return Owned(ID(key)), false
}

// Reach returns bounds that hold all keys of the rows in a span, and at the edges
// of the detached annexes perhaps a few more.
func Reach(p ring.Partitioner, id table.ID, span ring.Range) []Bounds {
	lower, upper := Rows(p, id, span, nil)
	end := upper
	if len(upper) > detachedStartSize {
		end = after(upper[:detachedStartSize])
	}
	return []Bounds{{lower, upper}, {detach(lower[:min(len(lower), detachedStartSize)]), detach(end)}}
}

// detach turns a bound of heads into one of their detached annexes.
func detach(bound []byte) []byte {
	return slices.Concat([]byte{bound[0] + kindDetached - kindRow}, bound[1:])
}
