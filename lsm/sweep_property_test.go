package lsm

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// sweptReplicas adds a sweep to the log. Any store may work out its next step,
// and the step may reach the log long after.
type sweptReplicas struct {
	*replicas
	cursor  []byte
	delayed [][]byte
}

// The model never sweeps, so it is right as long as no write dates from before
// a tombstone whose grace is over.
func TestSweptStoresReadAsTheModel(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		r := &sweptReplicas{replicas: newReplicas(t)}
		r.run(func() {
			r.alterIndexes()
			r.survey()
			for range 1 + r.generator.IntN(4) {
				r.proposeWrite(r.withinGrace(r.nextMutation()))
				r.proposeSweep()
			}
			r.build()
			r.applyAll()
			r.disturb()
			for _, key := range rowKeys {
				r.checkRead(key, table.Slice{})
			}
			r.checkSearch()
			wantEqual(t, "digests of the other store", r.stores[1].digests(), r.stores[0].digests())
		})
		r.checkNoGarbageIsLeft()
	})
}

// With writes of any age no model can tell what a purge lets through, but the
// stores must agree on it, and the sweep itself must show nothing.
func TestSweptStoresAgree(t *testing.T) {
	t.Parallel()
	rapid.Check(t, func(t *rapid.T) {
		r := &sweptReplicas{replicas: newReplicas(t)}
		r.run(func() {
			r.survey()
			for range 1 + r.generator.IntN(4) {
				r.proposeWrite(r.nextMutation())
				r.proposeSweep()
			}
			r.applyAll()
			r.disturb()
			before := r.listRows(r.stores[0], false)
			r.survey()
			r.proposeSweep()
			r.applyAll()
			wantEqual(t, "live cells after a sweep", r.listRows(r.stores[0], false), before)
			wantEqual(t, "rows of the other store", r.listRows(r.stores[1], true), r.listRows(r.stores[0], true))
			wantEqual(t, "digests of the other store", r.stores[1].digests(), r.stores[0].digests())
		})
	})
}

// withinGrace raises the timestamps of m above those of all that a sweep may
// have purged by now.
func (r *sweptReplicas) withinGrace(m table.Mutation) table.Mutation {
	horizon, floor := r.stamp-table.Stamp(r.model.def.GCGraceSeconds)*second, int64(math.MinInt64)
	for _, w := range r.model.writes {
		for _, c := range r.model.cells(w) {
			if expiry(c) <= horizon {
				floor = max(floor, c.Timestamp)
			}
		}
		for _, d := range w.mutation.Deletes {
			if w.stamp <= horizon {
				floor = max(floor, w.timestamp(d.Timestamp))
			}
		}
	}
	raise := func(t *table.Timestamp) {
		if value := (write{stamp: r.stamp}).timestamp(*t); value <= floor || value == math.MaxInt64 {
			*t = table.At(floor + 1 + r.generator.Int64N(2))
		}
	}
	for i := range m.Puts {
		raise(&m.Puts[i].Timestamp)
	}
	for i := range m.Deletes {
		raise(&m.Deletes[i].Timestamp)
	}
	return m
}

func (r *sweptReplicas) survey() {
	g := r.generator
	for range g.IntN(6) {
		updates, next, err := pick(g.Rand, r.stores...).AppendSweep(nil, g.def, r.cursor, r.stamp, g.budgetBytes())
		check(r.t, err)
		r.delayed, r.cursor = append(r.delayed, updates), next
	}
}

func (r *sweptReplicas) proposeSweep() {
	for len(r.delayed) > 0 && !r.generator.oneIn(3) {
		r.t.Logf("at %d: sweep %x", r.stamp, r.delayed[0])
		r.log, r.delayed = append(r.log, Pending{Updates: r.delayed[0], Stamp: r.stamp}), r.delayed[1:]
	}
}

// applyAll cuts the log into other batches for each store.
func (r *sweptReplicas) applyAll() {
	for _, f := range r.stores {
		b := f.NewBatch()
		for _, p := range r.log[r.applied:] {
			if check(r.t, b.Apply(p.Updates, p.Stamp)); r.generator.oneIn(3) {
				check(r.t, b.Commit(f.nextPosition()))
				b = f.NewBatch()
			}
		}
		check(r.t, b.Commit(f.nextPosition()))
	}
	r.applied = len(r.log)
}

func (r *sweptReplicas) listRows(f *fixture, withGhosts bool) string {
	var text strings.Builder
	check(r.t, f.Scan(Query{Def: r.model.def, Now: r.stamp}, ring.Range{}, nil, func(row table.Row) bool {
		if withGhosts || len(row.Cells) > 0 {
			text.WriteString(formatRow(row))
		}
		return true
	}))
	return text.String()
}

// checkNoGarbageIsLeft lets every TTL and grace run out and has one store lead
// a pass. Then both must hold the live cells and their entries, and nothing else.
func (r *sweptReplicas) checkNoGarbageIsLeft() {
	g := r.generator
	for slices.ContainsFunc(g.def.Columns, func(c table.ColumnDef) bool { return c.Index != nil && !r.isBuilt(c.Index) }) {
		r.build()
	}
	r.applyAll()
	r.stamp += 100 * second
	leader := pick(g.Rand, r.stores...)
	for from := []byte{}; from != nil; r.applyAll() {
		updates, next, err := leader.AppendSweep(nil, g.def, from, r.stamp, g.budgetBytes())
		check(r.t, err)
		r.log, from = append(r.log, Pending{Updates: updates, Stamp: r.stamp}), next
	}
	r.checkSearch()
	for i, f := range r.stores {
		r.checkOnlyLiveCells(f)
		for _, c := range g.def.Columns {
			if c.Index != nil {
				live := 0
				for _, key := range rowKeys {
					live += r.model.count([]byte(key), table.Slice{Names: [][]byte{c.Name}}, r.stamp)
				}
				wantEqual(r.t, fmt.Sprint("entries in store ", i), f.countKeys(c.Index.ID), live)
			}
		}
		f.stamp = r.stamp
		wantEqual(r.t, fmt.Sprint("further steps with updates in store ", i), f.sweep(g.def, 1<<20), 0)
	}
}

// checkOnlyLiveCells accounts for every key of the table.
func (r *sweptReplicas) checkOnlyLiveCells(f *fixture) {
	def, liveKeys := r.model.def, 0
	lower, upper := keys.Table(def.ID)
	check(r.t, f.eachRow(&Query{Def: def}, lower, upper, func(l *reader) (bool, error) {
		key, err := keys.AppendRowKey(nil, r.partitioner, l.head)
		check(r.t, err)
		columns := 0
		check(r.t, new(row.Sweep).Columns(l.row, func(c row.Column) bool {
			if columns++; c.Spilled != nil {
				liveKeys++
			}
			return true
		}))
		if head, live := l.row.Head, len(r.model.liveCells(key, r.stamp)); live == 0 || columns != live || head.Deleted || len(head.Ranges) > 0 {
			r.t.Fatalf("row %q holds %d columns for %d live ones, and has head %+v", key, columns, live, head)
		}
		liveKeys++
		return true, nil
	}))
	wantEqual(r.t, "keys", f.countKeys(def.ID), liveKeys)
}
