package thriftapi_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/apache/thrift/lib/go/thrift"
	"go.uber.org/goleak"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/testkit/testcluster"
	"github.com/acazoo/acazoo/ring"
)

// The tests share two clusters of three groups each. The hashed one has the
// default settings. The ordered one has low limits, and sweeps all the time.
var hashed, ordered *testcluster.Cluster

const (
	lowFrameBytes   = 256 << 10
	lowReplyBytes   = 64 << 10
	lowMultigetKeys = 50
)

func TestMain(m *testing.M) {
	if err := runOnClusters(m); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func runOnClusters(m *testing.M) (err error) {
	defer func() { err = errors.Join(err, goleak.Find()) }()
	if hashed, err = testcluster.Start(3, ring.Murmur3); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, hashed.Close()) }()
	ordered, err = testcluster.Start(3, ring.Ordered, "sweep.interval=50ms",
		fmt.Sprint("thrift.max_frame_size=", lowFrameBytes),
		fmt.Sprint("thrift.max_reply_size=", lowReplyBytes),
		fmt.Sprint("thrift.max_multiget_keys=", lowMultigetKeys))
	if err != nil {
		return err
	}
	m.Run()
	return ordered.Close()
}

const (
	quorum = cassandra.ConsistencyLevel_QUORUM
	serial = cassandra.ConsistencyLevel_SERIAL
	// all is the count by which clients ask for everything.
	all = math.MaxInt32
)

// rowKey is the row that most tests use.
var rowKey = []byte("row")

// fixture is a client that has selected a keyspace of the test's own, with the tables
//
//	plain    bytes throughout
//	nested   super columns
//	typed    ASCII keys and names, and 4-byte integers as values, of which "age" is indexed
//	tally    counters
//	tallies  counters in super columns
type fixture struct {
	*cassandra.CassandraClient
	t        *testing.T
	ctx      context.Context
	address  string
	keyspace string
	key      []byte // of "the row"
}

var fixtures atomic.Int32

func start(t *testing.T) *fixture { return startOn(t, hashed) }

// startOn takes the nodes in turn.
func startOn(t *testing.T, cluster *testcluster.Cluster) *fixture {
	number := int(fixtures.Add(1))
	f := &fixture{
		t: t, ctx: context.WithoutCancel(t.Context()), // the cleanup needs it too
		address: cluster.Thrift[number%len(cluster.Thrift)], keyspace: fmt.Sprint("zoo", number), key: rowKey,
	}
	f.CassandraClient = f.connect()
	must(t, errorOf(f.SystemAddKeyspace(f.ctx, ksDef(f.keyspace,
		f.cfDef("plain", cassandra.CfDef{}),
		f.cfDef("nested", cassandra.CfDef{ColumnType: new("Super")}),
		f.cfDef("typed", cassandra.CfDef{
			KeyValidationClass: new("AsciiType"), ComparatorType: new("AsciiType"), DefaultValidationClass: new("Int32Type"),
			ColumnMetadata: []*cassandra.ColumnDef{indexed("age", "Int32Type")},
		}),
		f.cfDef("tally", cassandra.CfDef{DefaultValidationClass: new("CounterColumnType")}),
		f.cfDef("tallies", cassandra.CfDef{ColumnType: new("Super"), DefaultValidationClass: new("CounterColumnType")}),
	))))
	t.Cleanup(func() { must(t, errorOf(f.SystemDropKeyspace(f.ctx, f.keyspace))) })
	must(t, f.SetKeyspace(f.ctx, f.keyspace))
	return f
}

// forSubtest shares the keyspace, which is slow to make, but has a row of its own.
func (f *fixture) forSubtest(t *testing.T) *fixture {
	sub := *f
	sub.t, sub.key = t, []byte(t.Name())
	return &sub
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

// cfDef gives a definition its name, in the test's keyspace.
func (f *fixture) cfDef(name string, cf cassandra.CfDef) *cassandra.CfDef {
	cf.Keyspace, cf.Name = f.keyspace, name
	return &cf
}

func (f *fixture) create(name string, cf cassandra.CfDef) {
	f.t.Helper()
	must(f.t, errorOf(f.SystemAddColumnFamily(f.ctx, f.cfDef(name, cf))))
}

func (f *fixture) update(name string, cf cassandra.CfDef) {
	f.t.Helper()
	must(f.t, errorOf(f.SystemUpdateColumnFamily(f.ctx, f.cfDef(name, cf))))
}

// fill writes a b c d to the row in "plain", and s(a b c) t(a b c) u(a) in "nested".
func (f *fixture) fill() *fixture {
	must(f.t, f.BatchMutate(f.ctx, batch{string(f.key): {
		"plain":  {put("a"), put("b"), put("c"), put("d")},
		"nested": {putSuper("s", "a", "b", "c"), putSuper("t", "a", "b", "c"), putSuper("u", "a")},
	}}, quorum))
	return f
}

func (f *fixture) mutate(tableName string, mutations ...*cassandra.Mutation) error {
	return f.BatchMutate(f.ctx, batch{string(f.key): {tableName: mutations}}, quorum)
}

// mutateRows makes the same changes to many rows.
func (f *fixture) mutateRows(tableName string, keys []string, mutations ...*cassandra.Mutation) {
	f.t.Helper()
	rows := batch{}
	for _, key := range keys {
		rows[key] = map[string][]*cassandra.Mutation{tableName: mutations}
	}
	must(f.t, f.BatchMutate(f.ctx, rows, quorum))
}

// row returns the outline of the whole row.
func (f *fixture) row(tableName string) string {
	f.t.Helper()
	results, err := f.GetSlice(f.ctx, f.key, parent(tableName), everything, quorum)
	must(f.t, err)
	return outline(results...)
}

// column returns a column of the row in "plain", which must be there.
func (f *fixture) column(name string) *cassandra.Column {
	f.t.Helper()
	result, err := f.Get(f.ctx, f.key, path("plain", unset, name), quorum)
	must(f.t, err)
	return result.Column
}

func (f *fixture) scan(tableName string, predicate *cassandra.SlicePredicate, keys *cassandra.KeyRange) []*cassandra.KeySlice {
	f.t.Helper()
	rows, err := f.GetRangeSlices(f.ctx, parent(tableName), predicate, keys, quorum)
	must(f.t, err)
	return rows
}

// refusal is a request that must get an InvalidRequestException with some text.
type refusal struct {
	text    string
	request func() error
}

// wantRefusals also checks that the requests change nothing. It watches the
// whole cluster's schema, so it is not for parallel tests.
func (f *fixture) wantRefusals(refusals []refusal) {
	f.t.Helper()
	before := f.snapshot()
	for i, r := range refusals {
		err := r.request()
		if invalid, ok := errors.AsType[*cassandra.InvalidRequestException](err); !ok || !strings.Contains(invalid.Why, r.text) {
			f.t.Errorf("request %d: got %v, want a refusal with %q", i, err, r.text)
		}
	}
	wantEqual(f.t, f.snapshot(), before)
}

// snapshot returns the schema version and all rows of the keyspace.
func (f *fixture) snapshot() []any {
	observer := *f
	observer.CassandraClient = f.connect()
	must(f.t, observer.SetKeyspace(f.ctx, f.keyspace))
	versions, err := observer.DescribeSchemaVersions(f.ctx)
	must(f.t, err)
	ks, err := observer.DescribeKeyspace(f.ctx, f.keyspace)
	must(f.t, err)
	state := []any{versions}
	for _, cf := range ks.CfDefs {
		state = append(state, observer.scan(cf.Name, everything, keyRange("", "", all)))
	}
	return state
}
