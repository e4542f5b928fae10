package thriftapi_test

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"log/slog"
	"net"
	"slices"
	"testing"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/thriftapi"
)

// failingBackend knows every table, and fails all else.
type failingBackend struct{ err error }

func (failingBackend) Table(_ context.Context, name table.Name) (def *table.Def, err error) {
	def = &table.Def{Name: name, Columns: []table.ColumnDef{{Name: []byte("age"), Index: &table.Index{}}}}
	if name.Table == "tally" {
		def.ValueType, err = table.ParseType("CounterColumnType")
	}
	return def, err
}

func (failingBackend) Schema(context.Context) (*table.Schema, error) {
	return &table.Schema{Keyspaces: []*table.Keyspace{{Name: "zoo"}}}, nil
}

func (b failingBackend) Alter(context.Context, table.Change) (*table.Schema, error) {
	return nil, b.err
}

func (b failingBackend) Write(context.Context, []table.Mutation) error { return b.err }

func (b failingBackend) WriteAtomic(context.Context, []table.Mutation) error { return b.err }

func (b failingBackend) WriteIf(context.Context, table.Mutation) (bool, []table.Cell, error) {
	return false, nil, b.err
}

func (b failingBackend) Read(context.Context, thriftapi.Query, [][]byte) ([]table.Row, error) {
	return nil, b.err
}

func (b failingBackend) Count(context.Context, thriftapi.Query, [][]byte) ([]int, error) {
	return nil, b.err
}

func (b failingBackend) Scan(context.Context, thriftapi.Query, thriftapi.Span) iter.Seq2[table.Row, error] {
	return func(yield func(table.Row, error) bool) { yield(table.Row{}, b.err) }
}

func (failingBackend) Cluster(context.Context) (thriftapi.Cluster, error) {
	return thriftapi.Cluster{}, nil
}

// unreachableBackend cannot describe anything either.
type unreachableBackend struct{ failingBackend }

func (b unreachableBackend) Schema(context.Context) (*table.Schema, error) { return nil, b.err }

func (b unreachableBackend) Cluster(context.Context) (thriftapi.Cluster, error) {
	return thriftapi.Cluster{}, b.err
}

func serve(t *testing.T, backend thriftapi.Backend, options thriftapi.Options) *fixture {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	options.Logger = slog.New(slog.DiscardHandler)
	server := thriftapi.NewServer(backend, options)
	served := make(chan error, 1)
	go func() { served <- server.Serve(listener) }()
	t.Cleanup(func() { must(t, errors.Join(server.Close(), <-served)) })
	f := &fixture{t: t, ctx: t.Context(), address: listener.Addr().String()}
	f.CassandraClient = f.connect()
	return f
}

// failWith makes a call that the backend fails.
func failWith(t *testing.T, call dataCall, failure error) error {
	f := serve(t, failingBackend{fmt.Errorf("group g1: %w", failure)}, thriftapi.Options{})
	must(t, f.SetKeyspace(f.ctx, "zoo"))
	return call(f.CassandraClient, quorum)
}

func TestFailuresOfReadsAndWrites(t *testing.T) {
	ctx := t.Context()
	truncate := func(c *cassandra.CassandraClient, _ cassandra.ConsistencyLevel) error {
		return c.Truncate(ctx, "plain")
	}
	for _, call := range slices.Concat(readCalls(ctx), allWriteCalls(ctx), []dataCall{truncate}) {
		wantEqual(t, wantError[*cassandra.InvalidRequestException](t, failWith(t, call, table.Invalidf("no"))).Why, "group g1: no")
		_ = wantError[*cassandra.UnavailableException](t, failWith(t, call, fault.ErrUnavailable))
		_ = wantError[*cassandra.UnavailableException](t, failWith(t, call, errors.Join(fault.ErrUnavailable, context.DeadlineExceeded)))
		_ = wantError[*cassandra.TimedOutException](t, failWith(t, call, context.DeadlineExceeded))
		_ = wantError[*cassandra.TimedOutException](t, failWith(t, call, errors.Join(table.ErrInvalid, fault.ErrUnavailable, fault.ErrUnknownOutcome)))
		wantApplicationException(t, failWith(t, call, errors.New("disk on fire")), "disk on fire")
	}
}

func TestTimeoutsSayHowFarAWriteGot(t *testing.T) {
	type timeout = cassandra.TimedOutException
	ctx, none := t.Context(), new(int32(0))
	for _, c := range []struct {
		calls   []dataCall
		failure error
		want    timeout
	}{
		{readCalls(ctx), context.DeadlineExceeded, timeout{}},
		{append(writeCalls(ctx), counterCalls(ctx)...), fault.ErrUnknownOutcome, timeout{AcknowledgedBy: none}},
		{[]dataCall{casCall(ctx)}, fault.ErrUnknownOutcome, timeout{AcknowledgedBy: none, PaxosInProgress: new(true)}},
		{[]dataCall{atomicCall(ctx)}, fault.ErrUnknownOutcome, timeout{AcknowledgedBy: none, AcknowledgedByBatchlog: new(false)}},
		{[]dataCall{atomicCall(ctx)}, errors.Join(fault.ErrUnknownOutcome, fault.ErrUnfinished), timeout{AcknowledgedBy: none, AcknowledgedByBatchlog: new(true)}},
	} {
		for _, call := range c.calls {
			wantEqual(t, *wantError[*timeout](t, failWith(t, call, c.failure)), c.want)
		}
	}
}

func TestEmptyBatchesSucceedWithoutAWrite(t *testing.T) {
	for _, empty := range []batch{{}, {"row": {}}, {"row": {"plain": {deletion(unset, named())}, "tally": {}}}} {
		must(t, failWith(t, func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return errors.Join(c.BatchMutate(t.Context(), empty, level), c.AtomicBatchMutate(t.Context(), empty, level))
		}, fault.ErrUnavailable))
	}
}

func TestOutageIsNeverTakenForAMissingKeyspace(t *testing.T) {
	for _, failure := range []error{fault.ErrUnavailable, fault.ErrUnknownOutcome} {
		f := serve(t, unreachableBackend{failingBackend{fmt.Errorf("no leader: %w", failure)}}, thriftapi.Options{})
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
			failWith(t, func(c *cassandra.CassandraClient, _ cassandra.ConsistencyLevel) error {
				return errorOf(c.DescribeSplits(f.ctx, "plain", "0", "0", 1))
			}, fmt.Errorf("no leader: %w", failure)),
		} {
			wantApplicationException(t, err, "no leader: "+failure.Error())
		}
	}
}
