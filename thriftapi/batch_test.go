package thriftapi_test

import (
	"context"
	"testing"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

type batchCall func(context.Context, batch, cassandra.ConsistencyLevel) error

// withBothBatches runs on the ordered cluster, where the keys "1", "P" and "row"
// lie in three groups.
func withBothBatches(t *testing.T, test func(*testing.T, *fixture, batchCall)) {
	t.Run("batch_mutate", func(t *testing.T) {
		f := startOn(t, ordered)
		test(t, f, f.BatchMutate)
	})
	t.Run("atomic_batch_mutate", func(t *testing.T) {
		f := startOn(t, ordered)
		test(t, f, f.AtomicBatchMutate)
	})
}

func TestBatchSpansRowsTablesAndGroups(t *testing.T) {
	withBothBatches(t, func(t *testing.T, f *fixture, mutate batchCall) {
		must(t, mutate(f.ctx, batch{
			"1":   {"plain": {put("c")}, "nested": {putSuper("empty")}},
			"P":   {"plain": {put("d")}},
			"row": {"plain": {put("b")}, "nested": {putSuper("s", "a")}},
		}, quorum))
		wantEqual(t, outlineRows(f.scan("plain", everything, keyRange("", "", all))), "1:c P:d row:b")
		wantEqual(t, outlineRows(f.scan("nested", everything, keyRange("", "", all))), "row:s(a)")
	})
}

func TestTimestampsDecideWithinABatch(t *testing.T) {
	withBothBatches(t, func(t *testing.T, f *fixture, mutate batchCall) {
		newer := valued("b", "a")
		newer.Timestamp = new(int64(11))
		must(t, mutate(f.ctx, batch{"row": {"plain": {putColumn(newer), deletion(unset, nil), put("a"), put("b")}}}, quorum))
		wantEqual(t, f.row("plain"), "b")
		wantEqual(t, f.column("b"), newer)
	})
}

func TestBatchIsCheckedBeforeAnyOfItIsWritten(t *testing.T) {
	withBothBatches(t, func(_ *testing.T, f *fixture, mutate batchCall) {
		f.wantRefusals([]refusal{{"invalid value", func() error {
			return mutate(f.ctx, batch{"1": {"plain": {put("a")}}, "P": {"typed": {putColumn(valued("a", "v"))}}, "row": {"plain": {put("a")}}}, quorum)
		}}})
	})
}

func TestOnlyPlainBatchesChangeCounters(t *testing.T) {
	f := start(t)
	mixed := batch{"row": {"plain": {put("a")}, "tally": {add("a", 1)}}}
	f.wantRefusals([]refusal{
		{"atomic batch cannot", func() error { return f.AtomicBatchMutate(f.ctx, mixed, quorum) }},
		{"atomic batch cannot", func() error {
			return f.AtomicBatchMutate(f.ctx, batch{"row": {"tally": {deletion(unset, nil)}}}, quorum)
		}},
	})
	must(t, f.BatchMutate(f.ctx, mixed, quorum))
	wantEqual(t, []string{f.row("plain"), f.row("tally")}, []string{"a", "a=1"})
}

func TestTruncateLeavesOnlyTheDefinition(t *testing.T) {
	f := startWithAges(t).fill()
	before := f.describe("typed")
	must(t, f.Truncate(f.ctx, "typed"))
	wantEqual(t, f.describe("typed"), before)
	wantEqual(t, outlineRows(f.scan("typed", everything, keyRange("", "", all))), "")
	wantEqual(t, f.row("plain"), "a b c d")

	f.mutateRows("typed", []string{"gone"}, putNumber("age", 7)) // which a tombstone hid before
	wantEqual(t, f.lookUp(clause("", all, where("age", eq, 7)), everything), "gone:age")
	wantRefusal(t, f.Truncate(f.ctx, "missing"), "unconfigured columnfamily")
}
