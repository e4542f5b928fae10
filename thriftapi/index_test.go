package thriftapi_test

import (
	"strings"
	"testing"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

// startWithAges has rows in all three groups of table "typed".
func startWithAges(t *testing.T) *fixture {
	f := startOn(t, ordered)
	age := func(n int32) *cassandra.Mutation { return putNumber("age", n) }
	legs := func(n int32) *cassandra.Mutation { return putNumber("legs", n) }
	must(t, f.BatchMutate(f.ctx, batch{
		"1":    {"typed": {age(7), legs(-1)}},
		"P":    {"typed": {age(7), legs(2)}},
		"Q":    {"typed": {age(8), legs(4)}},
		"gone": {"typed": {age(7), legs(2), deletion(unset, nil)}},
		"y":    {"typed": {age(7)}},
		"z":    {"typed": {age(7), legs(4)}},
	}, quorum))
	return f
}

func (f *fixture) lookUp(c *cassandra.IndexClause, predicate *cassandra.SlicePredicate) string {
	f.t.Helper()
	rows, err := f.GetIndexedSlices(f.ctx, parent("typed"), c, predicate, quorum)
	must(f.t, err)
	return outlineRows(rows)
}

func TestRowFiltersNeedNoIndex(t *testing.T) {
	f := startWithAges(t)
	for want, keys := range map[string]*cassandra.KeyRange{
		"P:":       filtered(where("legs", eq, 2)),
		"P: Q: z:": filtered(where("legs", cassandra.IndexOperator_GTE, 2)),
		"Q: z:":    filtered(where("legs", cassandra.IndexOperator_GT, 2)),
		"1: P:":    filtered(where("legs", cassandra.IndexOperator_LTE, 2)),
		"1:":       filtered(where("legs", cassandra.IndexOperator_LT, 2)),
		"z:":       filtered(where("legs", eq, 4), where("age", eq, 7)),
	} {
		wantEqual(t, outlineRows(f.scan("typed", named("other"), keys)), want)
	}
	wrapped := tokenRange("50", "50", 3) // from just after "P"
	wrapped.RowFilter = filtered(where("age", eq, 7)).RowFilter
	wantEqual(t, outlineRows(f.scan("typed", named(), wrapped)), "y: z: 1:")
}

func TestIndexedSlices(t *testing.T) {
	f := startWithAges(t)
	seven := where("age", eq, 7)
	wantEqual(t, f.lookUp(clause("", all, seven), named("legs")), "1:legs P:legs y: z:legs")
	wantEqual(t, f.lookUp(clause("P", 2, seven), everything), "P:age,legs y:age")
	wantEqual(t, f.lookUp(clause("", all, where("legs", cassandra.IndexOperator_GT, 0), seven), named("age")), "P:age z:age")
	wantEqual(t, f.lookUp(clause("", all, where("age", eq, 9)), everything), "")
	wantEqual(t, f.lookUp(clause("", 0, seven), everything), "")
}

func TestIndexFollowsWrites(t *testing.T) {
	f := startWithAges(t)
	f.mutateRows("typed", []string{"1"}, putNumber("age", 8))
	f.mutateRows("typed", []string{"P"}, deletion(unset, named("age")))
	f.mutateRows("typed", []string{"Q"}, putNumber("age", 7)) // loses to the greater value
	wantEqual(t, f.lookUp(clause("", all, where("age", eq, 7)), named()), "y: z:")
	wantEqual(t, f.lookUp(clause("", all, where("age", eq, 8)), named()), "1: Q:")
}

func TestLifeOfAnIndex(t *testing.T) {
	f := startWithAges(t)
	cf := f.describe("typed")
	generated := indexed("age", marshal+"Int32Type")
	generated.IndexName = new("typed_age_idx")
	wantEqual(t, cf.ColumnMetadata, []*cassandra.ColumnDef{generated})

	byLegs := indexed("legs", marshal+"Int32Type")
	byLegs.IndexName, byLegs.IndexOptions = new("by_legs"), map[string]string{"colour": "red"}
	cf.ColumnMetadata = []*cassandra.ColumnDef{{Name: []byte("age"), ValidationClass: marshal + "Int32Type"}, byLegs}
	must(t, errorOf(f.SystemUpdateColumnFamily(f.ctx, cf)))
	wantEqual(t, f.describe("typed"), cf)

	wantEqual(t, f.lookUp(clause("", all, where("legs", eq, 4)), named()), "Q: z:") // which were written before
	wantRefusal(t, errorOf(f.GetIndexedSlices(f.ctx, parent("typed"), clause("", all, where("age", eq, 7)), named(), quorum)), "needs an EQ")
}

func TestRefusedFilters(t *testing.T) {
	f := start(t)
	f.create("blobs", cassandra.CfDef{ColumnMetadata: []*cassandra.ColumnDef{indexed("age", "BytesType")}})
	lookUp := func(tableName string, c *cassandra.IndexClause) func() error {
		return func() error { return errorOf(f.GetIndexedSlices(f.ctx, parent(tableName), c, everything, quorum)) }
	}
	scan := func(parent *cassandra.ColumnParent, e *cassandra.IndexExpression) func() error {
		return func() error { return errorOf(f.GetRangeSlices(f.ctx, parent, everything, filtered(e), quorum)) }
	}
	seven, long := where("age", eq, 7), strings.Repeat("v", 1<<16)
	f.wantRefusals([]refusal{
		{"needs an EQ", lookUp("typed", clause("", 1))},
		{"needs an EQ", lookUp("typed", clause("", 1, where("legs", eq, 2)))},
		{"needs an EQ", lookUp("typed", clause("", 1, where("age", cassandra.IndexOperator_GT, 2)))},
		{"needs an EQ", lookUp("tally", clause("", 1, &cassandra.IndexExpression{ColumnName: []byte("a"), Value: make([]byte, 8)}))},
		{"negative", lookUp("typed", clause("", -1, seven))},
		{"invalid filter column", lookUp("typed", clause("", 1, seven, where("\xff", eq, 2)))},
		{"cannot be filtered", scan(superParent("nested", "s"), seven)},
		{"invalid filter column", scan(parent("typed"), where("\xff", eq, 2))},
		{"invalid value", scan(parent("typed"), &cassandra.IndexExpression{ColumnName: []byte("age"), Value: []byte("v")})},
		{"over the limit", scan(parent("plain"), &cassandra.IndexExpression{ColumnName: []byte("age"), Value: []byte(long)})},
		{"no filter operator", scan(parent("typed"), where("age", 256, 2))},
		{"is indexed", func() error { return f.mutate("blobs", putColumn(valued("age", long))) }},
	})
}
