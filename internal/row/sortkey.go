package row

import "github.com/acazoo/acazoo/table"

// SortKey returns the sort key of a column of a standard table.
func SortKey(def *table.Def, name []byte) []byte { return (&keyMaker{def: def}).name(name) }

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
	start := len(k.buf)
	if k.def.Super {
		split = int32(len(k.super(super)))
	}
	k.name(name)
	return k.buf[start:], split
}

// name returns a column's sort key less the super column's part.
func (k *keyMaker) name(name []byte) []byte {
	start, order := len(k.buf), k.def.Comparator
	if k.def.Super {
		order = k.def.Subcomparator
	}
	// Nothing follows the name, so it need not be prefix-free.
	if order.SortsAsBytes() {
		k.buf = append(k.buf, name...)
	} else {
		k.buf = order.AppendKey(k.buf, name)
	}
	return k.buf[start:]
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
	s := k.relativeSpan(super, low, high)
	if len(super) > 0 {
		prefix := k.super(super)
		s, k.buf = s.under(prefix, k.buf)
	}
	return s
}

// relativeSpan is span less the prefix of the super column, if one is given.
func (k *keyMaker) relativeSpan(super, low, high []byte) Span {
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
		s.Start = k.name(low)
	}
	if len(high) > 0 {
		start := len(k.buf)
		k.name(high)
		k.buf = append(k.buf, 0)
		s.End = k.buf[start:]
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
