package replica

import (
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// run runs a task on every member, for the rest of the test.
func (g group) run(task func(context.Context, *Replica)) {
	t := g[0].t
	var running sync.WaitGroup
	for _, m := range g {
		running.Go(func() { task(t.Context(), m.Replica) })
	}
	t.Cleanup(running.Wait)
}

func (m *member) def() *table.Def {
	def, err := m.config.Load().Schema.Table(users)
	testkit.Check(m.t, err)
	return def
}

// rows returns what the member's own store holds, deleted rows too.
func (m *member) rows() (rows []table.Row) {
	testkit.Check(m.t, m.store.Search(lsm.Query{Def: m.def(), Now: m.now()}, nil, nil, ring.Range{}, nil, func(row table.Row, _ bool) bool {
		rows = append(rows, row)
		return true
	}))
	return rows
}

func (m *member) find(value string) (count int) {
	scan := native.Scan{Table: users, Where: []table.Filter{{Name: []byte("c"), Value: []byte(value)}}}
	for more := true; more; more = len(scan.From) > 0 {
		page, err := m.Scan(background, time.Second, scan)
		testkit.Check(m.t, err)
		count, scan.From = count+len(page.Rows), page.Next
	}
	return count
}

func TestIndexIsRightWhileItIsBuiltAcrossLeaders(t *testing.T) {
	g := startGroup(t, 3, 0)
	var rows []table.Mutation
	for i := range 1000 {
		m := setting(fmt.Sprint(i), fmt.Sprint("v", i%10))[0]
		m.Puts = append(m.Puts, table.Put{Name: []byte("filler"), Value: make([]byte, 1000)})
		rows = append(rows, m)
	}
	g.leader().write(g.leader().fresh(), rows)
	g.leader().alter(table.Change{UpdateTable: &table.Def{Name: users, Columns: []table.ColumnDef{{Name: []byte("c"), Index: &table.Index{}}}}})
	if found := g.leader().find("v3"); found != 100 {
		t.Fatalf("before the build, found %d", found)
	}

	g.run(func(ctx context.Context, r *Replica) { r.BuildIndexes(ctx) })
	g.elect(g.follower())
	leader, moved := g.leader(), 0
	testkit.Await(t, "the index", func() bool {
		index, err := leader.usableIndex(leader.def(), []table.Filter{{Name: []byte("c")}})
		testkit.Check(t, err)
		leader.put(fmt.Sprint(10*(moved%50)), "v3")
		if moved++; leader.find("v3") != 100+min(moved, 50) || leader.find("v0") != 100-min(moved, 50) {
			t.Fatalf("after %d moves, found %d and %d", moved, leader.find("v3"), leader.find("v0"))
		}
		return index != nil
	})
}

func TestSweepPurgesOnlyPastTheGraceAndReplicasAgree(t *testing.T) {
	g := startGroup(t, 3, 0)
	leader := g.leader()
	leader.alter(table.Change{UpdateTable: &table.Def{Name: users, GCGraceSeconds: 3600}})
	expiring := setting("expiring", "v")
	expiring[0].Puts[0].TTL = 60
	leader.write(leader.fresh(), append(expiring, table.Mutation{Table: users, Key: []byte("deleted"), Deletes: []table.Delete{{}}}))
	leader.put("kept", "v")
	g.run(func(ctx context.Context, r *Replica) { r.Sweep(ctx, 10*time.Millisecond, 1<<30) })

	for _, step := range []struct {
		later time.Duration
		rows  int
	}{{30 * time.Minute, 3}, {2 * time.Hour, 1}} {
		leader.skew.Store(int64(step.later))
		passes := leader.Status().Applied + 4
		for _, m := range g {
			testkit.Await(t, "whole passes", func() bool { return m.Status().Applied > passes })
			if rows := m.rows(); len(rows) != step.rows || !reflect.DeepEqual(rows, leader.rows()) {
				t.Errorf("after %v, it holds %v", step.later, rows)
			}
		}
		leader.expect("kept", "v")
	}
}

func TestPartOfACommittedBatchIsNotRefused(t *testing.T) {
	leader := startGroup(t, 1, 0).leader()
	partOf := func(value string) native.BatchPart {
		part := native.BatchPart{ConfigVersion: leader.config.Load().Version}
		part.Add(native.Timed(setting("k", value)[0], table.At(1)), leader.def().ID)
		return part
	}
	long, err := table.ParseType("LongType")
	testkit.Check(t, err)

	part := partOf("not a long")
	leader.alter(table.Change{UpdateTable: &table.Def{Name: users, ValueType: long}})
	testkit.Check(t, leader.WritePart(background, part))
	leader.expect("k", "not a long")

	leader.alter(table.Change{TruncateTable: &users})
	testkit.Check(t, leader.WritePart(background, part))
	leader.expect("k", "")

	part = partOf("early")
	part.ConfigVersion++
	if _, ok := errors.AsType[*native.WrongGroupError](leader.WritePart(background, part)); !ok {
		t.Error("a part from a later configuration did not have to wait")
	}
}

func TestIndexEntriesThatWouldSwellAreRefused(t *testing.T) {
	leader := startGroup(t, 1, 0).leader()
	leader.alter(table.Change{UpdateTable: &table.Def{Name: users, Columns: []table.ColumnDef{{Name: []byte("c"), Index: &table.Index{}}}}})
	mutations := setting(strings.Repeat("k", 60_000), "v")
	for range 14 {
		mutations[0].Puts = append(mutations[0].Puts, mutations[0].Puts...)
	}
	if _, err := leader.Write(background, time.Second, leader.fresh(), mutations); err == nil || !strings.Contains(err.Error(), "index entries") {
		t.Errorf("got %v", err)
	}
}

func TestWriteThatWasDecidedDuringASweepIsDecidedAgain(t *testing.T) {
	leader, builds := startGroup(t, 1, 0).leader(), 0
	err := leader.submitOwn(background, rowSet{}, func(config *config, id native.RequestID) (command, error) {
		if builds++; builds == 1 {
			testkit.Check(t, leader.commitStep(background, config, kindSweep, sweepKey, []byte("{}"), nil))
		}
		return newCommand(kindRejected, id, 0), nil
	})
	if err != nil || builds != 2 {
		t.Errorf("it was built %d times: %v", builds, err)
	}
}
