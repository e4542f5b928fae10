package row

import "github.com/acazoo/acazoo/table"

// keyMaker turns the column names of one table into sort keys. The keys share
// its buffer, and are valid until reset.
type keyMaker struct {
	def *table.Def
	buf []byte
}

func (k *keyMaker) reset(def *table.Def) { k.def, k.buf = def, k.buf[:0] }

// namesSupers reports whether, under this super column or none, names stand for
// whole super columns.
func (k *keyMaker) namesSupers(super []byte) bool { return k.def.Super && len(super) == 0 }

// column returns a column's sort key, and how much of it is the super column's.
func (k *keyMaker) column(super, name []byte) (key []byte, split int32) {
	start, order := len(k.buf), k.def.Comparator
	if k.def.Super {
		split, order = int32(len(k.super(super))), k.def.Subcomparator
	}
	// Nothing follows the name, so it need not be prefix-free.
	if order.SortsAsBytes() {
		k.buf = append(k.buf, name...)
	} else {
		k.buf = order.AppendKey(k.buf, name)
	}
	return k.buf[start:], split
}

// super returns the prefix of the sort keys in a super column.
func (k *keyMaker) super(name []byte) []byte {
	start := len(k.buf)
	k.buf = k.def.Comparator.AppendKey(k.buf, name)
	return k.buf[start:]
}

// span returns the sort keys of the names from low to high, as table.Range
// means them.
func (k *keyMaker) span(super, low, high []byte) Span {
	var s Span
	if k.namesSupers(super) {
		if len(low) > 0 {
			s.Start = k.super(low)
		}
		if len(high) > 0 {
			s.End = endOfPrefix(k.super(high))
		}
		return s
	}
	if len(low) > 0 {
		s.Start, _ = k.column(super, low)
	} else if k.def.Super {
		s.Start = k.super(super)
	}
	if len(high) > 0 {
		start := len(k.buf)
		k.column(super, high)
		k.buf = append(k.buf, 0)
		s.End = k.buf[start:]
	} else if k.def.Super {
		s.End = endOfPrefix(k.super(super))
	}
	return s
}

// endOfPrefix turns prefix, in place, into the End of the keys that have it.
func endOfPrefix(prefix []byte) []byte {
	for i := len(prefix) - 1; i >= 0; i-- {
		if prefix[i] != 0xff {
			prefix[i]++
			return prefix[:i+1]
		}
	}
	return nil
}
