package lsm

import (
	"fmt"
	"testing"

	"github.com/cockroachdb/pebble/v2"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/table"
)

var graced = &table.Def{ID: plain.ID, GCGraceSeconds: 10}

func putAt(timestamp int64, ttl int32) table.Mutation {
	return table.Mutation{Key: []byte("row"), Puts: []table.Put{{Name: []byte("c"), Value: []byte("v"), Timestamp: table.At(timestamp), TTL: ttl}}}
}

func deletion(d table.Delete) table.Mutation {
	return table.Mutation{Key: []byte("row"), Deletes: []table.Delete{d}}
}

func TestTombstonesHideUntilTheirGraceIsOver(t *testing.T) {
	at := table.At(5)
	for name, c := range map[string]struct {
		write table.Mutation
		due   table.Stamp
	}{
		"row":     {deletion(table.Delete{Timestamp: at}), 10 * second},
		"range":   {deletion(table.Delete{Range: table.Range{Low: []byte("a")}, Timestamp: at}), 10 * second},
		"column":  {deletion(table.Delete{Name: []byte("c"), Timestamp: at}), 10 * second},
		"expired": {putAt(5, 3), 13 * second},
	} {
		for _, policy := range []foldPolicy{neverFold, alwaysSpill} {
			t.Run(name, func(t *testing.T) {
				f := newFixture(t)
				f.setPolicy(policy)
				f.write(c.write)
				due := f.stamp + c.due

				f.stamp = due - second
				f.sweep(graced, 1<<20)
				f.write(putAt(5, 0))
				f.stamp = due - 1
				f.sweep(graced, 1<<20)
				wantEqual(t, "the ghost", f.dump(), "\"row\": \n")

				f.stamp = due
				wantEqual(t, "steps with updates", f.sweep(graced, 1<<20), 1)
				wantEqual(t, "keys", f.countKeys(plain.ID), 0)
				f.write(putAt(4, 0))
				wantEqual(t, "cells of a late write", len(f.read("row", table.Slice{})), 1)
			})
		}
	}
}

func TestSweepTakesNothingThatIsLiveAtItsCommit(t *testing.T) {
	f := newFixture(t)
	f.write(putAt(5, 3))
	updates, _, err := f.AppendSweep(nil, plain, nil, 100*second, 1<<20)
	check(t, err)
	f.commit(updates)
	wantEqual(t, "cells", len(f.read("row", table.Slice{})), 1)
}

func TestReadAheadRefusesASweep(t *testing.T) {
	f := newFixture(t)
	f.write(deletion(table.Delete{}))
	updates, _, err := f.AppendSweep(nil, plain, nil, f.stamp, 1)
	check(t, err)
	_, err = f.ReadAhead(Query{Def: plain}, []byte("row"), []Pending{{Updates: updates, Stamp: f.stamp}})
	wantError(t, err, "ahead of a sweep")
}

func TestDeletedWideRowIsSweptInBoundedSteps(t *testing.T) {
	t.Parallel()
	const columns, budgetBytes = 4000, 32 << 10
	f := newFixture(t)
	f.setPolicy(alwaysSpill)
	f.writeColumns("row", 0, columns)
	f.deletePairs(0, columns/2)
	survivor := string(columnName(columns / 4 * 3))
	f.write(deletion(table.Delete{}), put("row", survivor, "v"))
	want := f.dump()

	for from, left := []byte{}, f.countKeys(plain.ID); from != nil; {
		updates, next, err := f.AppendSweep(nil, plain, from, f.stamp, budgetBytes)
		check(t, err)
		f.commit(updates)
		removed := left - f.countKeys(plain.ID)
		if removed == 0 || removed > budgetBytes/keyCostBytes {
			t.Fatalf("a step removed %d keys", removed)
		}
		wantEqual(t, "the row", f.dump(), want)
		from, left = next, left-removed
	}
	wantEqual(t, "keys of the head and the survivor", f.countKeys(plain.ID), 2)
}

func TestDeadAnnexThatTheLeaderLacksGoesUnread(t *testing.T) {
	leader, follower := newFixture(t), newFixture(t)
	leader.setPolicy(neverFold)
	for _, f := range []*fixture{leader, follower} {
		f.writeColumns("row", 0, 1000)
		f.write(deletion(table.Delete{}))
	}
	wantEqual(t, "keys of the follower", follower.countKeys(plain.ID), 1001)
	updates, _, err := leader.AppendSweep(nil, plain, nil, leader.stamp, 1)
	check(t, err)
	// Reading this cell would fail.
	head := keys.AppendHead(nil, follower.partitioner, plain.ID, []byte("row"))
	check(t, follower.live.Load().db.Set(keys.AppendCell(nil, head, columnName(0)), []byte("junk"), pebble.NoSync))
	follower.commit(updates)
	wantEqual(t, "keys of the follower", follower.countKeys(plain.ID), 0)
}

func TestMalformedUpkeepIsRefused(t *testing.T) {
	f := newFixture(t)
	head := keys.AppendHead(nil, f.partitioner, plain.ID, []byte("row"))
	term := keys.AppendTerm(nil, byA.ID, table.Type{}, []byte("value"))
	backwards := &row.Sweep{Span: row.Span{Start: []byte("b"), End: []byte("a")}}
	for i, update := range [][]byte{
		update.Append(nil, update.Replace+1, head, term),
		update.Append(nil, update.Index, head[1:], term),
		update.Append(nil, update.Index, head, term[:len(term)-1]),
		update.Append(nil, update.Sweep, head, make([]byte, 2*row.StampSize)),
		update.Append(nil, update.Sweep, head, appendRowSweep(nil, backwards)),
		update.Append(nil, update.Unindex, head, (&staleEntry{term: term}).append(nil)),
	} {
		wantEqual(t, fmt.Sprint("error of update ", i), f.NewBatch().Apply(update, 1) != nil, true)
	}
}
