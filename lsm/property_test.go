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
	generator   *generator
	model       model
	stores      []*fixture
	partitioner ring.Partitioner
	stamp       table.Stamp
	// log has an entry for each of the model's writes. The stores have applied
	// the first few.
	log     []Pending
	applied int
}

func TestStoresReadAsTheModel(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		// Details come from a seed for each step, since rapid's own draws favour
		// small values and would rarely build a rich row.
		source := rand.NewPCG(rapid.Uint64().Draw(t, "table seed"), 0)
		id := rapid.SampledFrom([]table.ID{1, 255, math.MaxUint32}).Draw(t, "table")
		r := &replicas{
			t:           t,
			generator:   newGenerator(rand.New(source), id, rapid.Bool().Draw(t, "super")),
			partitioner: rapid.SampledFrom([]ring.Partitioner{ring.Murmur3, ring.XXHash, ring.Ordered}).Draw(t, "partitioner"),
		}
		r.model.def = r.generator.def
		for _, policy := range []foldPolicy{oftenSpill, rapid.SampledFrom([]foldPolicy{neverFold, alwaysFold, alwaysSpill}).Draw(t, "policy")} {
			o := testOptions(vfs.NewMem())
			o.Partitioner = r.partitioner
			f := openFixture(t, o)
			f.setPolicy(policy)
			r.stores = append(r.stores, f)
		}
		for step, seed := range rapid.SliceOfN(rapid.Uint64(), 12, 40).Draw(t, "steps") {
			source.Seed(seed, uint64(step))
			r.step()
		}
	})
}

func (r *replicas) step() {
	r.propose()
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
}

func (r *replicas) propose() {
	g := r.generator
	for range 1 + g.IntN(4) {
		r.stamp += pick(g.Rand, 1, 1, second/2, second)
		m := g.mutation(r.stamp)
		check(r.t, g.def.CheckMutation(&m))
		r.t.Logf("at %d: %+v", r.stamp, m)
		// The same row of the tables on either side must not show through.
		var updates []byte
		for _, id := range []table.ID{g.def.ID - 1, g.def.ID + 1} {
			updates = AppendUpdate(updates, r.partitioner, &table.Def{ID: id}, new(put(string(m.Key), "other", "table")))
		}
		r.log = append(r.log, Pending{Updates: AppendUpdate(updates, r.partitioner, g.def, &m), Stamp: r.stamp})
		r.model.writes = append(r.model.writes, write{m, r.stamp})
	}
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
		for _, f := range r.stores {
			b := f.NewBatch()
			b.DropTable(g.def.ID)
			check(r.t, b.Commit(f.nextPosition()))
		}
		r.model.writes, r.log, r.applied = nil, nil, 0
	}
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

func (r *replicas) checkScan() {
	g := r.generator
	keyOrNone := func() []byte { return pick(g.Rand, nil, nil, g.key(), []byte("j")) }
	span := ring.Range{Start: r.partitioner.Token(keyOrNone()), End: r.partitioner.Token(keyOrNone())}
	from, q, limit := keyOrNone(), r.query(g.slice()), 1+g.IntN(8)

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
