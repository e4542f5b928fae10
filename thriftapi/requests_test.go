package thriftapi_test

import (
	"encoding/binary"
	"fmt"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

// This file builds the parts of requests.

type batch = map[string]map[string][]*cassandra.Mutation

func ksDef(name string, tables ...*cassandra.CfDef) *cassandra.KsDef {
	return &cassandra.KsDef{
		Name: name, CfDefs: tables,
		StrategyClass: "SimpleStrategy", StrategyOptions: map[string]string{"replication_factor": "3"},
	}
}

func parent(tableName string) *cassandra.ColumnParent {
	return &cassandra.ColumnParent{ColumnFamily: tableName}
}

func superParent(tableName, super string) *cassandra.ColumnParent {
	return &cassandra.ColumnParent{ColumnFamily: tableName, SuperColumn: []byte(super)}
}

// unset stands for a name that a request leaves out, as opposed to an empty one.
const unset = "(unset)"

func optional(name string) []byte {
	if name == unset {
		return nil
	}
	return []byte(name)
}

func path(tableName, super, name string) *cassandra.ColumnPath {
	return &cassandra.ColumnPath{ColumnFamily: tableName, SuperColumn: optional(super), Column: optional(name)}
}

func span(start, finish string, count int32) *cassandra.SlicePredicate {
	return &cassandra.SlicePredicate{SliceRange: &cassandra.SliceRange{Start: []byte(start), Finish: []byte(finish), Count: count}}
}

var everything = span("", "", all)

func backwards(start, finish string, count int32) *cassandra.SlicePredicate {
	predicate := span(start, finish, count)
	predicate.SliceRange.Reversed = true
	return predicate
}

func named(names ...string) *cassandra.SlicePredicate {
	return &cassandra.SlicePredicate{ColumnNames: byteStrings(names...)}
}

func namedAndSpan(name string) *cassandra.SlicePredicate {
	return &cassandra.SlicePredicate{ColumnNames: named(name).ColumnNames, SliceRange: span("", "", 1).SliceRange}
}

// column has timestamp 10 and a value that suits every table of the fixture.
func column(name string) *cassandra.Column { return valued(name, "four") }

func valued(name, value string) *cassandra.Column {
	return &cassandra.Column{Name: []byte(name), Value: []byte(value), Timestamp: new(int64(10))}
}

func columns(list ...*cassandra.Column) []*cassandra.Column { return list }

func putting(c cassandra.ColumnOrSuperColumn) *cassandra.Mutation {
	return &cassandra.Mutation{ColumnOrSupercolumn: &c}
}

func putColumn(c *cassandra.Column) *cassandra.Mutation {
	return putting(cassandra.ColumnOrSuperColumn{Column: c})
}

func put(name string) *cassandra.Mutation { return putColumn(column(name)) }

func putNumber(name string, n int32) *cassandra.Mutation {
	return putColumn(valued(name, string(number(n))))
}

func putSuper(super string, names ...string) *cassandra.Mutation {
	holder := &cassandra.SuperColumn{Name: []byte(super)}
	for _, name := range names {
		holder.Columns = append(holder.Columns, column(name))
	}
	return putting(cassandra.ColumnOrSuperColumn{SuperColumn: holder})
}

// deletion has timestamp 10, which is just enough to hide a column.
func deletion(super string, predicate *cassandra.SlicePredicate) *cassandra.Mutation {
	return &cassandra.Mutation{Deletion: &cassandra.Deletion{Timestamp: new(int64(10)), SuperColumn: optional(super), Predicate: predicate}}
}

func counter(name string, delta int64) *cassandra.CounterColumn {
	return &cassandra.CounterColumn{Name: []byte(name), Value: delta}
}

func add(name string, delta int64) *cassandra.Mutation {
	return putting(cassandra.ColumnOrSuperColumn{CounterColumn: counter(name, delta)})
}

func keyRange(start, end string, count int32) *cassandra.KeyRange {
	return &cassandra.KeyRange{StartKey: []byte(start), EndKey: []byte(end), Count: count}
}

func tokenRange(start, end string, count int32) *cassandra.KeyRange {
	return &cassandra.KeyRange{StartToken: &start, EndToken: &end, Count: count}
}

const eq = cassandra.IndexOperator_EQ

func where(name string, op cassandra.IndexOperator, n int32) *cassandra.IndexExpression {
	return &cassandra.IndexExpression{ColumnName: []byte(name), Op: op, Value: number(n)}
}

// filtered covers the whole ring.
func filtered(expressions ...*cassandra.IndexExpression) *cassandra.KeyRange {
	keys := keyRange("", "", all)
	keys.RowFilter = expressions
	return keys
}

func clause(startKey string, count int32, expressions ...*cassandra.IndexExpression) *cassandra.IndexClause {
	return &cassandra.IndexClause{StartKey: []byte(startKey), Count: count, Expressions: expressions}
}

func indexed(name, valueType string) *cassandra.ColumnDef {
	return &cassandra.ColumnDef{Name: []byte(name), ValidationClass: valueType, IndexType: new(cassandra.IndexType_KEYS)}
}

func number(n int32) []byte { return binary.BigEndian.AppendUint32(nil, uint32(n)) }

// numbered returns names of one length, in ascending order.
func numbered(count int) []string {
	names := make([]string, count)
	for i := range names {
		names[i] = fmt.Sprintf("%04d", i)
	}
	return names
}

func byteStrings(texts ...string) [][]byte {
	list := make([][]byte, len(texts))
	for i, text := range texts {
		list[i] = []byte(text)
	}
	return list
}
