package node_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"net"
	"testing"
	"time"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/gen/acazoo"
	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/internal/testkit/testcluster"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// recorder is a Thrift client that only keeps its requests.
type recorder struct{ requests [][]byte }

func (r *recorder) Call(ctx context.Context, method string, args, _ thrift.TStruct) (thrift.ResponseMeta, error) {
	buffer := thrift.NewTMemoryBuffer()
	protocol := thrift.NewTBinaryProtocolConf(buffer, nil)
	_ = thrift.NewTStandardClient(protocol, protocol).Send(ctx, protocol, 1, method, args)
	r.requests = append(r.requests, buffer.Bytes())
	return thrift.ResponseMeta{}, io.EOF
}

// fuzzPort sends requests to a whole cluster, after a greeting. None may cause a
// panic, even one that is survived, or stop a replica.
func fuzzPort(f *testing.F, address func(*testcluster.Cluster) string, greeting []byte, seeds [][]byte) {
	c, err := testcluster.Start(1, ring.Murmur3, "request_timeout=200ms", "durability=periodic")
	testkit.Check(f, err)
	f.Cleanup(func() { testkit.Check(f, c.Close()) })
	admin, err := client.Connect(f.Context(), client.Config{Nodes: c.RPC, Timeout: testkit.Patience})
	testkit.Check(f, err)
	defer func() { _ = admin.Close() }()
	testkit.Check(f, admin.CreateTable(f.Context(), table.Def{Name: table.Name{Keyspace: "app", Table: "rows"}}))
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, request []byte) {
		conn, err := net.Dial("tcp", address(c))
		testkit.Check(t, err)
		defer func() { _, _ = conn.(*net.TCPConn).SetLinger(0), conn.Close() }()
		testkit.Check(t, conn.SetDeadline(time.Now().Add(time.Second))) // some calls rightly wait
		for _, frame := range [][]byte{greeting, request} {
			_, _ = conn.Write(append(binary.BigEndian.AppendUint32(nil, uint32(len(frame))), frame...))
			var size uint32
			_ = binary.Read(conn, binary.BigEndian, &size)
			reply, _ := io.ReadAll(io.LimitReader(conn, int64(size)))
			for _, sign := range []string{"runtime error", "panic: ", "applying the entries"} {
				if bytes.Contains(reply, []byte(sign)) && !bytes.Contains(request, []byte(sign)) {
					t.Fatalf("the reply is %q", reply)
				}
			}
		}
	})
}

func FuzzCassandraRequest(f *testing.F) {
	const level = cassandra.ConsistencyLevel_QUORUM
	var r recorder
	ctx, s, key := f.Context(), cassandra.NewCassandraClient(&r), []byte("key")
	parent, column := &cassandra.ColumnParent{ColumnFamily: "rows"}, &cassandra.Column{Name: key, Value: key, Timestamp: new(int64(1)), TTL: new(int32(9))}
	slice := &cassandra.SlicePredicate{SliceRange: &cassandra.SliceRange{Start: key, Count: 9}}
	filter := []*cassandra.IndexExpression{{ColumnName: key, Value: key}}
	span := &cassandra.KeyRange{StartToken: new("0"), EndToken: new("0"), Count: 9, RowFilter: filter}
	batch := map[string]map[string][]*cassandra.Mutation{"key": {"rows": {
		{ColumnOrSupercolumn: &cassandra.ColumnOrSuperColumn{Column: column}}, {Deletion: &cassandra.Deletion{Timestamp: new(int64(1)), Predicate: slice}},
	}}}
	_ = s.SetKeyspace(ctx, "app")
	_ = s.AtomicBatchMutate(ctx, batch, level)
	_ = s.Add(ctx, key, parent, &cassandra.CounterColumn{Name: key}, level)
	_ = s.Remove(ctx, key, &cassandra.ColumnPath{ColumnFamily: "rows", Column: key}, 1, level)
	_, _ = s.Cas(ctx, key, "rows", []*cassandra.Column{column}, []*cassandra.Column{column}, cassandra.ConsistencyLevel_SERIAL, level)
	_, _ = s.MultigetSlice(ctx, [][]byte{key}, parent, slice, level)
	_, _ = s.GetRangeSlices(ctx, parent, slice, span, level)
	_, _ = s.GetPagedSlice(ctx, "rows", span, key, level)
	_, _ = s.GetIndexedSlices(ctx, parent, &cassandra.IndexClause{Expressions: filter, Count: 9}, slice, level)
	_, _ = s.GetMultiSlice(ctx, &cassandra.MultiSliceRequest{Key: key, ColumnParent: parent, ColumnSlices: []*cassandra.ColumnSlice{{Start: key}}})
	_, _ = s.DescribeSplitsEx(ctx, "rows", "0", "0", 9)
	_, _ = s.SystemUpdateColumnFamily(ctx, &cassandra.CfDef{
		Keyspace: "app", Name: "other", ColumnType: new("Super"), ComparatorType: new("CompositeType(UTF8Type)"), ColumnMetadata: []*cassandra.ColumnDef{{Name: key, ValidationClass: "LongType"}},
	})
	fuzzPort(f, func(c *testcluster.Cluster) string { return c.Thrift[0] }, r.requests[0], r.requests)
}

func FuzzNativeRequest(f *testing.F) {
	var r recorder
	ctx, s, key := f.Context(), acazoo.NewAcazooClient(&r), []byte("key")
	target, name := &acazoo.Target{Group: "g1"}, &acazoo.TableName{Keyspace: "app", Table: "rows"}
	slice := &acazoo.Slice{Ranges: []*acazoo.Range{{Low: key}}, Limit: 9}
	mutations := []*acazoo.Mutation{{Table: name, Key: key, Puts: []*acazoo.Put{{Name: key, Timestamp: new(int64(1))}}, Deletes: []*acazoo.Delete{{Low: key, Timestamp: new(int64(1))}}}}
	conditional := []*acazoo.Mutation{{Table: name, Key: key, Adds: []*acazoo.Add{{Name: key}}, Conditions: []*acazoo.Condition{{Name: key}}}}
	_ = s.Handover(ctx, target, "n1")
	for _, m := range [][]*acazoo.Mutation{mutations, conditional} {
		_, _ = s.Write(ctx, &acazoo.WriteRequest{Target: target, Once: &acazoo.Once{ID: make([]byte, 16), Since: 1 << 62}, Mutations: m})
	}
	_ = s.WritePart(ctx, target, &acazoo.BatchPart{Mutations: mutations, TableIds: []int64{1}})
	_, _ = s.Read(ctx, &acazoo.ReadRequest{Target: target, Table: name, Keys: [][]byte{key}, Slice: slice, Timeline: &acazoo.Timeline{}})
	_, _ = s.Scan(ctx, &acazoo.ScanRequest{Target: target, Table: name, Slice: slice, StartToken: make([]byte, 8), FromKey: key, Filters: []*acazoo.Filter{{Name: key}}})
	_, _ = s.Change(ctx, []byte(`{"schema":{"create_table":{"name":{"keyspace":"absent","table":"t"}}}}`), 100)
	_, _ = s.Digests(ctx, target, 1)
	_, _ = s.Events(ctx, 1)
	_, _ = s.Status(ctx)
	fuzzPort(f, func(c *testcluster.Cluster) string { return c.RPC[0] }, r.requests[len(r.requests)-1], r.requests)
}
