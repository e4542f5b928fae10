package thriftapi_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/thriftapi"
)

// dataCall is a valid read or write of a filled fixture.
type dataCall func(*cassandra.CassandraClient, cassandra.ConsistencyLevel) error

func readCalls(ctx context.Context) []dataCall {
	return []dataCall{
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return errorOf(c.Get(ctx, rowKey, path("plain", unset, "a"), level))
		},
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return errorOf(c.GetSlice(ctx, rowKey, parent("plain"), named("a"), level))
		},
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return errorOf(c.GetCount(ctx, rowKey, parent("plain"), named("a"), level))
		},
	}
}

func writeCalls(ctx context.Context) []dataCall {
	return []dataCall{
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return c.Insert(ctx, rowKey, parent("plain"), column("a"), level)
		},
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return c.Remove(ctx, rowKey, path("plain", unset, "z"), 10, level)
		},
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return c.BatchMutate(ctx, batch{"row": {"plain": {put("a")}}}, level)
		},
	}
}

func TestKeyspaceBelongsToTheConnection(t *testing.T) {
	f := start(t).fill()
	fresh := f.connect()
	must(t, fresh.Login(f.ctx, &cassandra.AuthenticationRequest{Credentials: map[string]string{"username": "anyone"}}))
	must(t, fresh.SetCqlVersion(f.ctx, "3.0.0"))

	refusals := []refusal{
		{"does not exist", func() error { return f.SetKeyspace(f.ctx, "farm") }},
		{"does not exist", func() error { return fresh.SetKeyspace(f.ctx, "") }},
		{"set_keyspace", func() error { return fresh.BatchMutate(f.ctx, batch{}, quorum) }},
		{"set_keyspace", func() error { return errorOf(fresh.SystemAddColumnFamily(f.ctx, describedDefaults("fresh"))) }},
		{"set_keyspace", func() error { return errorOf(fresh.SystemDropColumnFamily(f.ctx, "plain")) }},
	}
	for _, call := range slices.Concat(readCalls(f.ctx), writeCalls(f.ctx)) {
		refusals = append(refusals, refusal{"set_keyspace", func() error { return call(fresh, quorum) }})
	}
	f.wantRefusals(refusals)
	wantEqual(t, f.row("plain"), "a b c d")
}

func TestConsistencyLevels(t *testing.T) {
	f := start(t).fill()
	const undefined = cassandra.ConsistencyLevel_LOCAL_ONE + 1
	try := func(calls []dataCall, refused ...cassandra.ConsistencyLevel) {
		for level := cassandra.ConsistencyLevel_ONE; level <= undefined; level++ {
			for _, call := range calls {
				request := func() error { return call(f.CassandraClient, level) }
				if slices.Contains(refused, level) {
					f.wantRefusals([]refusal{{"consistency level", request}})
				} else {
					must(t, request())
				}
			}
		}
	}
	try(readCalls(f.ctx), cassandra.ConsistencyLevel_ANY, cassandra.ConsistencyLevel_EACH_QUORUM, undefined)
	try(writeCalls(f.ctx), cassandra.ConsistencyLevel_SERIAL, cassandra.ConsistencyLevel_LOCAL_SERIAL, undefined)

	const leftOut = 0
	must(t, f.Remove(f.ctx, rowKey, path("plain", unset, "a"), 10, leftOut))
	wantEqual(t, f.row("plain"), "b c d")
}

func wantApplicationException(t *testing.T, err error, text string) {
	t.Helper()
	if exception := wantError[thrift.TApplicationException](t, err); !strings.Contains(exception.Error(), text) {
		t.Errorf("%q lacks %q", exception, text)
	}
}

func TestFailuresOfReadsAndWrites(t *testing.T) {
	f := start(t).fill()
	for _, call := range slices.Concat(readCalls(f.ctx), writeCalls(f.ctx)) {
		failWith := func(failure error) error {
			f.backend.with(func() { f.backend.failure = fmt.Errorf("group g1: %w", failure) })
			return call(f.CassandraClient, quorum)
		}
		wantEqual(t, wantError[*cassandra.InvalidRequestException](t, failWith(table.Invalidf("no"))).Why, "group g1: no")
		_ = wantError[*cassandra.UnavailableException](t, failWith(fault.ErrUnavailable))
		_ = wantError[*cassandra.TimedOutException](t, failWith(context.DeadlineExceeded))
		wantEqual(t, wantError[*cassandra.TimedOutException](t, failWith(fault.ErrUnknownOutcome)).AcknowledgedBy, new(int32(0)))
		_ = wantError[*cassandra.TimedOutException](t, failWith(errors.Join(table.ErrInvalid, fault.ErrUnavailable, fault.ErrUnknownOutcome)))
		wantApplicationException(t, failWith(errors.New("disk on fire")), "disk on fire")
	}
}

func TestOutageIsNeverTakenForAMissingKeyspace(t *testing.T) {
	f := start(t)
	for _, failure := range []error{fault.ErrUnavailable, fault.ErrUnknownOutcome} {
		f.backend.with(func() { f.backend.failure = fmt.Errorf("no leader: %w", failure) })
		for _, err := range []error{
			f.SetKeyspace(f.ctx, "zoo"),
			errorOf(f.DescribeKeyspace(f.ctx, "zoo")),
			errorOf(f.DescribeKeyspaces(f.ctx)),
			errorOf(f.DescribeRing(f.ctx, "zoo")),
			errorOf(f.DescribeTokenMap(f.ctx)),
			errorOf(f.DescribeSchemaVersions(f.ctx)),
			errorOf(f.DescribeClusterName(f.ctx)),
			errorOf(f.DescribePartitioner(f.ctx)),
			errorOf(f.SystemAddKeyspace(f.ctx, ksDef("farm"))),
		} {
			wantApplicationException(t, err, "no leader: "+failure.Error())
		}
	}
}

func TestRequestsSentBeforeReadingRunInOrder(t *testing.T) {
	f := start(t)
	protocol := f.dial()
	client := thrift.NewTStandardClient(protocol, protocol)
	var selected cassandra.CassandraSetKeyspaceResult
	var inserted cassandra.CassandraInsertResult
	var read cassandra.CassandraGetResult
	calls := []struct {
		method       string
		args, result thrift.TStruct
	}{
		{"set_keyspace", &cassandra.CassandraSetKeyspaceArgs{Keyspace: "zoo"}, &selected},
		{"insert", &cassandra.CassandraInsertArgs{Key: rowKey, ColumnParent: parent("plain"), Column: column("a"), ConsistencyLevel: quorum}, &inserted},
		{"get", &cassandra.CassandraGetArgs{Key: rowKey, ColumnPath: path("plain", unset, "a"), ConsistencyLevel: quorum}, &read},
	}
	for i, call := range calls {
		must(t, client.Send(f.ctx, protocol, int32(i), call.method, call.args))
	}
	for i, call := range calls {
		must(t, client.Recv(f.ctx, protocol, int32(i), call.method, call.result))
	}
	wantEqual(t, read.Success, &cassandra.ColumnOrSuperColumn{Column: column("a")})
}

func TestMalformedCallsKeepTheConnection(t *testing.T) {
	f := start(t).fill()
	for method, text := range map[string]string{"execute_cql3_query": "execute_cql3_query", "insert": "Required field"} {
		_, err := f.Client_().Call(f.ctx, method, &cassandra.CassandraDescribeVersionArgs{}, &cassandra.CassandraInsertResult{})
		wantApplicationException(t, err, text)
	}
	wantEqual(t, f.row("plain"), "a b c d")
}

func TestLimits(t *testing.T) {
	f := startWith(t, thriftapi.Options{MaxFrameBytes: 4096, MaxConnections: 1})
	_ = wantError[thrift.TException](t, errorOf(f.connect().DescribeVersion(f.ctx)))

	insert := func(name string, size int) error {
		c := column(name)
		c.Value = make([]byte, size)
		return f.Insert(f.ctx, rowKey, parent("plain"), c, quorum)
	}
	must(t, errors.Join(insert("a", 3000), insert("b", 3000)))
	wantApplicationException(t, errorOf(f.GetSlice(f.ctx, rowKey, parent("plain"), named("a", "b"), quorum)), "too large")

	before := f.backend.changeCount()
	_ = wantError[thrift.TException](t, insert("c", 4096))
	wantEqual(t, f.backend.changeCount(), before)
}
