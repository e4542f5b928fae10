package thriftapi_test

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net"
	"reflect"
	"strings"
	"testing"

	"github.com/apache/thrift/lib/go/thrift"
	"go.uber.org/goleak"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/thriftapi"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const quorum = cassandra.ConsistencyLevel_QUORUM

// rowKey is the row that most tests use.
var rowKey = []byte("row")

// fixture is a server with keyspace "zoo", and a client that has selected it.
// The keyspace has the tables "plain", "nested" (super) and "typed", whose keys
// and names are ASCII and whose values are 4-byte integers.
type fixture struct {
	*cassandra.CassandraClient
	t       *testing.T
	ctx     context.Context
	backend *storeBackend
	address string
}

func start(t *testing.T) *fixture { return startWith(t, thriftapi.Options{}) }

func startWith(t *testing.T, options thriftapi.Options) *fixture {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	f := &fixture{t: t, ctx: t.Context(), backend: newStoreBackend(t), address: listener.Addr().String()}
	options.Logger = slog.New(slog.DiscardHandler)
	server := thriftapi.NewServer(f.backend, options)
	served := make(chan error, 1)
	go func() { served <- server.Serve(listener) }()
	t.Cleanup(func() { must(t, errors.Join(server.Close(), <-served)) })

	f.CassandraClient = f.connect()
	_, err = f.SystemAddKeyspace(f.ctx, ksDef("zoo",
		&cassandra.CfDef{Keyspace: "zoo", Name: "plain"},
		&cassandra.CfDef{Keyspace: "zoo", Name: "nested", ColumnType: new("Super")},
		&cassandra.CfDef{
			Keyspace: "zoo", Name: "typed", KeyValidationClass: new("AsciiType"),
			ComparatorType: new("AsciiType"), DefaultValidationClass: new("Int32Type"),
		},
	))
	must(t, err)
	must(t, f.SetKeyspace(f.ctx, "zoo"))
	return f
}

// dial uses the Thrift library's own transport and protocol, as a real client does.
func (f *fixture) dial() thrift.TProtocol {
	conn, err := net.Dial("tcp", f.address)
	must(f.t, err)
	f.t.Cleanup(func() { _ = conn.Close() })
	config := &thrift.TConfiguration{TBinaryStrictRead: new(true)}
	return thrift.NewTBinaryProtocolConf(thrift.NewTFramedTransportConf(thrift.NewTSocketFromConnConf(conn, config), config), config)
}

func (f *fixture) connect() *cassandra.CassandraClient {
	protocol := f.dial()
	return cassandra.NewCassandraClient(thrift.NewTStandardClient(protocol, protocol))
}

// fill writes a b c d to the row in "plain", and s(a b c) t(a b c) u(a) in "nested".
func (f *fixture) fill() *fixture {
	must(f.t, f.mutate("plain", put("a"), put("b"), put("c"), put("d")))
	must(f.t, f.mutate("nested", putSuper("s", "a", "b", "c"), putSuper("t", "a", "b", "c"), putSuper("u", "a")))
	return f
}

func (f *fixture) mutate(tableName string, mutations ...*cassandra.Mutation) error {
	return f.BatchMutate(f.ctx, batch{string(rowKey): {tableName: mutations}}, quorum)
}

// row returns the outline of the whole row.
func (f *fixture) row(tableName string) string {
	f.t.Helper()
	results, err := f.GetSlice(f.ctx, rowKey, parent(tableName), span("", "", 100), quorum)
	must(f.t, err)
	return outline(results...)
}

// refusal is a request that must get an InvalidRequestException with some text.
type refusal struct {
	text    string
	request func() error
}

// wantRefusals also checks that the requests change nothing.
func (f *fixture) wantRefusals(refusals []refusal) {
	f.t.Helper()
	before := f.backend.changeCount()
	for i, r := range refusals {
		err := r.request()
		if invalid, ok := errors.AsType[*cassandra.InvalidRequestException](err); !ok || !strings.Contains(invalid.Why, r.text) {
			f.t.Errorf("request %d: got %v, want a refusal with %q", i, err, r.text)
		}
	}
	wantEqual(f.t, f.backend.changeCount(), before)
}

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

func backwards(start, finish string, count int32) *cassandra.SlicePredicate {
	predicate := span(start, finish, count)
	predicate.SliceRange.Reversed = true
	return predicate
}

func named(names ...string) *cassandra.SlicePredicate {
	predicate := &cassandra.SlicePredicate{ColumnNames: [][]byte{}}
	for _, name := range names {
		predicate.ColumnNames = append(predicate.ColumnNames, []byte(name))
	}
	return predicate
}

func namedAndSpan(name string) *cassandra.SlicePredicate {
	return &cassandra.SlicePredicate{ColumnNames: named(name).ColumnNames, SliceRange: span("", "", 1).SliceRange}
}

// column has timestamp 10 and a value that suits every table of the fixture.
func column(name string) *cassandra.Column {
	return &cassandra.Column{Name: []byte(name), Value: []byte("four"), Timestamp: new(int64(10))}
}

func putting(c cassandra.ColumnOrSuperColumn) *cassandra.Mutation {
	return &cassandra.Mutation{ColumnOrSupercolumn: &c}
}

func put(name string) *cassandra.Mutation {
	return putting(cassandra.ColumnOrSuperColumn{Column: column(name)})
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

// outline lists names, as in "a b" or "s(a b) t(a)".
func outline(results ...*cassandra.ColumnOrSuperColumn) string {
	var parts []string
	for _, result := range results {
		if result.IsSetColumn() {
			parts = append(parts, string(result.Column.Name))
		}
		if result.IsSetSuperColumn() {
			var names []string
			for _, c := range result.SuperColumn.Columns {
				names = append(names, string(c.Name))
			}
			parts = append(parts, string(result.SuperColumn.Name)+"("+strings.Join(names, " ")+")")
		}
	}
	return strings.Join(parts, " ")
}

func errorOf[T any](_ T, err error) error { return err }

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError[E error](t *testing.T, err error) E {
	t.Helper()
	found, ok := errors.AsType[E](err)
	if !ok {
		t.Fatalf("got %v, want a %T", err, found)
	}
	return found
}

// wantEqual tells unset fields from empty ones, as clients do.
func wantEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		gotText, _ := json.Marshal(got)
		wantText, _ := json.Marshal(want)
		t.Errorf("\n got %s\nwant %s", gotText, wantText)
	}
}
