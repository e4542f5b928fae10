package lsm

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"
	"pgregory.net/rapid"

	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// replicas applies one log to a model and to stores that fold, flush and compact
// at different moments. Every read must give the same from all of them.
type replicas struct {
	t           *rapid.T
	source      *rand.PCG
	generator   *generator
	model       model
	stores      []*fixture
	partitioner ring.Partitioner
	stamp       table.Stamp
	// log has the model's writes and the steps of builds and sweeps. The stores
	// have applied the first few.
	log     []Pending
	applied int

	lastIndex table.ID
	// builds has the cursors of the indexes that are not complete.
	builds map[table.ID][]byte
}

func newReplicas(t *rapid.T) *replicas {
	// Details come from a seed for each step, since rapid's own draws favour
	// small values and would rarely build a rich row.
	source := rand.NewPCG(rapid.Uint64().Draw(t, "table seed"), 0)
	id := rapid.SampledFrom([]table.ID{1, 255, math.MaxUint32}).Draw(t, "table")
	r := &replicas{
		t:           t,
		source:      source,
		generator:   newGenerator(rand.New(source), id, rapid.Bool().Draw(t, "super")),
		partitioner: rapid.SampledFrom([]ring.Partitioner{ring.Murmur3, ring.XXHash, ring.Ordered}).Draw(t, "partitioner"),
		lastIndex:   1000,
		builds:      map[table.ID][]byte{},
	}
	r.model.def = r.generator.def
	for _, policy := range []foldPolicy{oftenSpill, rapid.SampledFrom([]foldPolicy{neverFold, alwaysFold, alwaysSpill}).Draw(t, "policy")} {
		o := testOptions(vfs.NewMem())
		o.Partitioner = r.partitioner
		f := openFixture(t, o)
		f.setPolicy(policy)
		r.stores = append(r.stores, f)
	}
	return r
}

func (r *replicas) run(step func()) {
	for i, seed := range rapid.SliceOfN(rapid.Uint64(), 12, 40).Draw(r.t, "steps") {
		r.source.Seed(seed, uint64(i))
		step()
	}
}

func TestStoresReadAsTheModel(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		r := newReplicas(t)
		r.run(r.step)
	})
}

func (r *replicas) step() {
	r.alterIndexes()
	r.propose()
	r.build()
	r.checkReadAhead()
	for r.applied < len(r.log) {
		r.apply(1 + r.generator.IntN(len(r.log)-r.applied))
		r.checkReadAhead()
	}
	r.disturb()
	r.checkRead(rowKeys[0], table.Slice{})
	for range 3 {
		r.checkRead(string(r.generator.key()), r.generator.slice())
	}
	r.checkScan()
	r.checkSearch()
}

func (r *replicas) propose() {
	for range 1 + r.generator.IntN(4) {
		r.proposeWrite(r.nextMutation())
	}
}

func (r *replicas) nextMutation() table.Mutation {
	r.stamp += pick(r.generator.Rand, 1, 1, second/2, second)
	return r.generator.mutation(r.stamp)
}

func (r *replicas) proposeWrite(m table.Mutation) {
	def := r.model.def
	check(r.t, def.CheckMutation(&m))
	r.t.Logf("at %d: %+v", r.stamp, m)
	// The same row of the tables on either side must not show through.
	var updates []byte
	for _, id := range []table.ID{def.ID - 1, def.ID + 1} {
		updates = AppendUpdate(updates, r.partitioner, &table.Def{ID: id}, new(put(string(m.Key), "other", "table")))
	}
	r.log = append(r.log, Pending{Updates: AppendUpdate(updates, r.partitioner, def, &m), Stamp: r.stamp})
	r.model.writes = append(r.model.writes, write{m, r.stamp})
}

func (r *replicas) apply(entries int) {
	for _, f := range r.stores {
		b := f.NewBatch()
		for _, p := range r.log[r.applied:][:entries] {
			check(r.t, b.Apply(p.Updates, p.Stamp))
		}
		check(r.t, b.Commit(f.nextPosition()))
	}
	r.applied += entries
}

// disturb changes how the stores hold their data, or drops the table.
func (r *replicas) disturb() {
	g := r.generator
	for _, f := range r.stores {
		switch g.IntN(40) {
		case 0, 1, 2, 3, 4:
			check(r.t, f.Flush())
		case 5, 6:
			f.compact()
		case 7:
			f.reopen()
		}
	}
	if g.oneIn(50) {
		r.drop(g.def.ID)
		r.model.writes, r.log, r.applied = nil, nil, 0
	}
}

func (r *replicas) drop(id table.ID) {
	for _, f := range r.stores {
		f.drop(id)
	}
}

// alterIndexes may add an index to a column, or drop the one that it has.
func (r *replicas) alterIndexes() {
	g := r.generator
	for i := range g.def.Columns {
		switch c := &g.def.Columns[i]; {
		case c.Index == nil && g.oneIn(5):
			r.lastIndex++
			c.Index, r.builds[r.lastIndex] = &table.Index{ID: r.lastIndex}, nil
		case c.Index != nil && g.oneIn(40):
			r.drop(c.Index.ID)
			c.Index = nil
		}
	}
}

// build logs a step of each build, read from a store that is behind the log.
func (r *replicas) build() {
	g := r.generator
	for _, c := range g.def.Columns {
		if c.Index == nil || r.isBuilt(c.Index) {
			continue
		}
		updates, next, err := pick(g.Rand, r.stores...).AppendIndexEntries(nil, g.def, c.Index, r.builds[c.Index.ID], r.stamp, g.budgetBytes())
		check(r.t, err)
		r.log = append(r.log, Pending{Updates: updates, Stamp: r.stamp})
		if r.builds[c.Index.ID] = next; next == nil {
			delete(r.builds, c.Index.ID)
		}
	}
}

func (r *replicas) isBuilt(index *table.Index) bool {
	_, building := r.builds[index.ID]
	return !building
}

func (r *replicas) query(slice table.Slice) Query {
	check(r.t, r.model.def.CheckSlice(&slice))
	return Query{Def: r.model.def, Slice: slice, Now: r.stamp + pick(r.generator.Rand, 0, 0, second, 3*second)}
}

func (r *replicas) checkRead(key string, slice table.Slice) {
	q := r.query(slice)
	want := formatCells(r.model.read([]byte(key), slice, q.Now))
	for i, f := range r.stores {
		cells, err := f.Read(q, []byte(key))
		check(r.t, err)
		wantEqual(r.t, fmt.Sprintf("store %d, row %q, %+v at %d", i, key, slice, q.Now), formatCells(cells), want)
		count, err := f.Count(Query{Def: q.Def, Slice: slice, Now: q.Now, MaxBytes: 1}, []byte(key))
		check(r.t, err)
		wantEqual(r.t, fmt.Sprintf("store %d, count of row %q, %+v", i, key, slice), count, r.model.count([]byte(key), slice, q.Now))
	}
}

// checkReadAhead passes all that is not applied, and some that is.
func (r *replicas) checkReadAhead() {
	g := r.generator
	key, q := g.key(), r.query(pick(g.Rand, table.Slice{}, g.slice()))
	first := max(r.applied-g.IntN(12), 0)
	want := formatCells(r.model.read(key, q.Slice, q.Now))
	for i, f := range r.stores {
		cells, err := f.ReadAhead(q, key, r.log[first:])
		check(r.t, err)
		wantEqual(r.t, fmt.Sprintf("store %d, row %q, ahead from entry %d", i, key, first), formatCells(cells), want)
	}
}

func (r *replicas) stretch() (span ring.Range, from []byte) {
	g := r.generator
	keyOrNone := func() []byte { return pick(g.Rand, nil, nil, g.key(), []byte("j")) }
	return ring.Range{Start: r.partitioner.Token(keyOrNone()), End: r.partitioner.Token(keyOrNone())}, keyOrNone()
}

func (r *replicas) checkScan() {
	g := r.generator
	span, from := r.stretch()
	q, limit := r.query(g.slice()), 1+g.IntN(8)

	var want strings.Builder
	keys := r.model.keys(r.partitioner, span, from)
	for _, key := range keys[:min(limit, len(keys))] {
		want.WriteString(formatRow(table.Row{Key: key, Cells: r.model.read(key, q.Slice, q.Now)}))
	}
	for i, f := range r.stores {
		var rows []table.Row
		check(r.t, f.Scan(q, span, from, func(row table.Row) bool {
			rows = append(rows, row)
			return len(rows) < limit
		}))
		var got strings.Builder
		for _, row := range rows {
			got.WriteString(formatRow(row))
		}
		wantEqual(r.t, fmt.Sprintf("store %d, scan of %q from %q", i, span, from), got.String(), want.String())
	}
}

// checkSearch filters part of the table, and looks up every live value of every
// complete index.
func (r *replicas) checkSearch() {
	g := r.generator
	if where := g.filters(); len(where) > 0 {
		span, from := r.stretch()
		r.checkMatches(where, nil, span, from)
	}
	for _, c := range g.def.Columns {
		if c.Index == nil || !r.isBuilt(c.Index) {
			continue
		}
		for _, key := range rowKeys {
			for _, cell := range r.model.read([]byte(key), table.Slice{Names: [][]byte{c.Name}}, r.stamp) {
				where := []table.Filter{{Name: cell.Name, Value: cell.Value}}
				span, from := r.stretch()
				if g.oneIn(3) {
					r.checkMatches(append(where, g.filters()...), c.Index, span, from)
				} else {
					r.checkMatches(where, c.Index, ring.Range{}, nil)
				}
			}
		}
	}
}

func (r *replicas) checkMatches(where []table.Filter, index *table.Index, span ring.Range, from []byte) {
	q := r.query(r.generator.slice())
	check(r.t, q.Def.CheckFilters(where))
	var want strings.Builder
	for _, key := range r.model.keys(r.partitioner, span, from) {
		if r.model.matches(key, where, q.Now) {
			want.WriteString(formatRow(table.Row{Key: key, Cells: r.model.read(key, q.Slice, q.Now)}))
		}
	}
	for i, f := range r.stores {
		var got strings.Builder
		check(r.t, f.Search(q, where, index, span, from, func(row table.Row, matches bool) bool {
			if matches || row.Cells != nil {
				got.WriteString(formatRow(row))
			}
			return true
		}))
		wantEqual(r.t, fmt.Sprintf("store %d, search of %q from %q for %+v by %v", i, span, from, where, index), got.String(), want.String())
	}
}
