package thriftapi_test

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/testkit"
)

func TestKeyspaceBelongsToTheConnection(t *testing.T) {
	f := start(t).fill()
	fresh := f.connect()
	refusals := []refusal{
		{"does not exist", func() error { return f.SetKeyspace(f.ctx, "farm") }},
		{"does not exist", func() error { return fresh.SetKeyspace(f.ctx, "") }},
		{"set_keyspace", func() error { return fresh.BatchMutate(f.ctx, batch{}, quorum) }},
		{"set_keyspace", func() error { return fresh.Truncate(f.ctx, "plain") }},
		{"set_keyspace", func() error { return errorOf(fresh.DescribeSplits(f.ctx, "plain", "0", "0", 1)) }},
		{"set_keyspace", func() error { return errorOf(fresh.SystemAddColumnFamily(f.ctx, f.describedDefaults("fresh"))) }},
		{"set_keyspace", func() error { return errorOf(fresh.SystemDropColumnFamily(f.ctx, "plain")) }},
	}
	for _, call := range slices.Concat(readCalls(f.ctx), allWriteCalls(f.ctx)) {
		refusals = append(refusals, refusal{"set_keyspace", func() error { return call(fresh, quorum) }})
	}
	f.wantRefusals(refusals)
	wantEqual(t, f.row("plain"), "a b c d")
}

func TestLoginAcceptsAnyone(t *testing.T) {
	f := start(t).fill()
	must(t, f.Login(f.ctx, &cassandra.AuthenticationRequest{Credentials: map[string]string{"username": "anyone"}}))
	wantEqual(t, f.row("plain"), "a b c d")
}

func TestCQLIsRefused(t *testing.T) {
	f := start(t)
	must(t, f.SetCqlVersion(f.ctx, "3.0.0"))
	const text, none = "CQL is not supported", cassandra.Compression_NONE
	query := []byte("SELECT * FROM plain")
	f.wantRefusals([]refusal{
		{text, func() error { return errorOf(f.ExecuteCqlQuery(f.ctx, query, none)) }},
		{text, func() error { return errorOf(f.ExecuteCql3Query(f.ctx, query, none, quorum)) }},
		{text, func() error { return errorOf(f.PrepareCqlQuery(f.ctx, query, none)) }},
		{text, func() error { return errorOf(f.PrepareCql3Query(f.ctx, query, none)) }},
		{text, func() error { return errorOf(f.ExecutePreparedCqlQuery(f.ctx, 1, nil)) }},
		{text, func() error { return errorOf(f.ExecutePreparedCql3Query(f.ctx, 1, nil, quorum)) }},
	})
}

func TestTraceNextQueryReturnsATimeUUID(t *testing.T) {
	f := start(t)
	id, err := f.TraceNextQuery(f.ctx)
	must(t, err)
	wantEqual(t, []int{len(id), int(id[6] >> 4), int(id[8] >> 6)}, []int{16, 1, 2})
	ticks := binary.BigEndian.Uint64([]byte{id[6] & 0xf, id[7], id[4], id[5], id[0], id[1], id[2], id[3]})
	made := time.Unix(time.Date(1582, time.October, 15, 0, 0, 0, 0, time.UTC).Unix()+int64(ticks/1e7), 0)
	if time.Since(made).Abs() > testkit.Patience {
		t.Errorf("the id is from %v", made)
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
		{"set_keyspace", &cassandra.CassandraSetKeyspaceArgs{Keyspace: f.keyspace}, &selected},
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
	for method, text := range map[string]string{"levitate": "levitate", "insert": "Required field"} {
		_, err := f.Client_().Call(f.ctx, method, &cassandra.CassandraDescribeVersionArgs{}, &cassandra.CassandraInsertResult{})
		wantApplicationException(t, err, text)
	}
	wantEqual(t, f.row("plain"), "a b c d")
}
