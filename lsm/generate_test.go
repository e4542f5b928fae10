package lsm

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/acazoo/acazoo/table"
)

// vocabulary is a comparator with a few names, so that writes often collide.
type vocabulary struct {
	order table.Type
	names []string
}

var vocabularies = []vocabulary{
	{mustType("BytesType"), []string{"\x00", "a", "a\x00", "a\x00\x00", "ab", "b", "\xff", "\xff\xff"}},
	{mustType("ReversedType(UTF8Type)"), []string{"\x00", "a", "a\x00", "ab", "b", "é"}},
	{mustType("Int32Type"), []string{"\x80\x00\x00\x00", "\xff\xff\xff\xff", "\x00\x00\x00\x00", "\x00\x00\x00\xff", "\x7f\xff\xff\xff"}},
	// Several of these spell the same number.
	{mustType("IntegerType"), []string{"\xff", "\xff\xff", "\x00", "\x01", "\x00\x01", "\x00\x00\x01", "\x01\x00"}},
	{mustType("CompositeType(UTF8Type,UTF8Type)"), []string{
		"\x00\x01a\xff", "\x00\x01a\x00", "\x00\x01a\x00\x00\x01x\x00", "\x00\x01a\x00\x00\x01y\x00", "\x00\x01a\x01", "\x00\x01b\x00",
	}},
}

var (
	// longKey is long enough for a detached annex.
	longKey = strings.Repeat("k", 200)
	rowKeys = []string{"k", "k\x00", "k\x00\x01", "k\x00\x01\x01a", "\xff\xff", longKey + "1", longKey + "2"}
	values  = []string{"", "\x01", "\x00\x01", "\x01\x00", "\x7f", "\x80", "a value that is long enough to count"}
	// valueTypes accept all of the values. Two of those are the same integer.
	valueTypes = []table.Type{mustType("BytesType"), mustType("IntegerType")}
)

// generator makes valid requests for one table.
type generator struct {
	*rand.Rand
	def          *table.Def
	outer, inner vocabulary
	// era is the timestamp around which chosen timestamps gather, to tie with
	// each other and with commit stamps.
	era int64
	// rising makes later values tend to win their ties, so that the outcome
	// turns on just when an earlier one expired.
	rising bool
}

func newGenerator(r *rand.Rand, id table.ID, super bool) *generator {
	g := &generator{Rand: r, outer: pick(r, vocabularies...), inner: pick(r, vocabularies...), rising: r.IntN(2) == 0}
	g.def = &table.Def{
		ID: id, Super: super, Comparator: g.outer.order, Subcomparator: g.inner.order, DefaultTTL: pick[int32](r, 0, 0, 3),
		GCGraceSeconds: pick[int32](r, 0, 1, 3),
	}
	for range 3 {
		name := g.name(g.outer)
		if !super && !slices.ContainsFunc(g.def.Columns, func(c table.ColumnDef) bool { return g.outer.order.Compare(c.Name, name) == 0 }) {
			g.def.Columns = append(g.def.Columns, table.ColumnDef{Name: name, ValueType: pick(r, valueTypes...)})
		}
	}
	return g
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func (g *generator) oneIn(n int) bool { return g.IntN(n) == 0 }

// key favours one row, to give it a long history.
func (g *generator) key() []byte { return []byte(pick(g.Rand, rowKeys[0], pick(g.Rand, rowKeys...))) }

func (g *generator) name(v vocabulary) []byte { return []byte(pick(g.Rand, v.names...)) }

// level returns a super column or none, and the names that lie under it.
func (g *generator) level() (super []byte, v vocabulary) {
	if g.def.Super && !g.oneIn(2) {
		return g.name(g.outer), g.inner
	}
	return nil, g.outer
}

func (g *generator) nameRange(v vocabulary) table.Range {
	r := table.Range{Low: g.name(v), High: g.name(v)}
	if v.order.Compare(r.Low, r.High) > 0 {
		r.Low, r.High = r.High, r.Low
	}
	if g.oneIn(5) {
		r.Low = nil
	}
	if g.oneIn(5) {
		r.High = nil
	}
	return r
}

func (g *generator) timestamp() table.Timestamp {
	switch {
	case g.oneIn(300):
		return table.At(pick[int64](g.Rand, math.MinInt64, 0, math.MaxInt64))
	case g.oneIn(10):
		return table.Timestamp{}
	default:
		return table.At(g.era + pick[int64](g.Rand, -1, 0, 1, 1, 1))
	}
}

func (g *generator) mutation(stamp table.Stamp) table.Mutation {
	if g.oneIn(15) {
		g.era = int64(stamp)
	}
	m := table.Mutation{Key: g.key()}
	for range g.IntN(6) {
		p := table.Put{
			Name:      g.name(g.outer),
			Value:     []byte(pick(g.Rand, values...)),
			Timestamp: g.timestamp(),
			TTL:       pick(g.Rand, 0, 0, table.NoExpiry, 1, 2, 4),
		}
		if g.rising {
			p.Value, p.Timestamp = []byte{byte(stamp/second) + byte(g.IntN(2))}, table.At(g.era+1)
		}
		if g.def.Super {
			p.Super, p.Name = p.Name, g.name(g.inner)
		}
		m.Puts = append(m.Puts, p)
	}
	for g.oneIn(4) {
		super, v := g.level()
		d := table.Delete{Super: super, Timestamp: g.timestamp()}
		if g.oneIn(3) {
			d.Name = g.name(v)
		} else if !g.oneIn(6) {
			d.Range = g.nameRange(v)
		}
		m.Deletes = append(m.Deletes, d)
	}
	return m
}

func (g *generator) slice() table.Slice {
	super, v := g.level()
	s := table.Slice{Super: super, Reversed: g.oneIn(2), Limit: pick(g.Rand, 0, 0, 1, 2, 3, math.MaxInt)}
	if g.oneIn(3) {
		s.Names = [][]byte{}
	}
	for range g.IntN(4) {
		if s.Names != nil {
			s.Names = append(s.Names, g.name(v))
		} else {
			s.Ranges = append(s.Ranges, g.nameRange(v))
		}
	}
	return s
}

func (g *generator) filters() (where []table.Filter) {
	for !g.def.Super && g.oneIn(2) {
		where = append(where, table.Filter{Name: g.name(g.outer), Operator: table.Operator(g.IntN(5)), Value: []byte(pick(g.Rand, values...))})
	}
	return where
}

// budgetBytes ranges from one key to a whole table.
func (g *generator) budgetBytes() int { return pick(g.Rand, 0, 200, annexCostBytes+200, 1<<20) }
