package thriftapi_test

import (
	"context"
	"slices"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

// dataCall is a valid read or write of a filled fixture, for the tests of what
// all methods have in common.
type dataCall func(*cassandra.CassandraClient, cassandra.ConsistencyLevel) error

func readCalls(ctx context.Context) []dataCall {
	plain, keys := parent("plain"), [][]byte{rowKey}
	return []dataCall{
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return errorOf(c.Get(ctx, rowKey, path("plain", unset, "a"), level))
		},
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return errorOf(c.GetSlice(ctx, rowKey, plain, named("a"), level))
		},
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return errorOf(c.GetCount(ctx, rowKey, plain, named("a"), level))
		},
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return errorOf(c.GetMultiSlice(ctx, &cassandra.MultiSliceRequest{Key: rowKey, ColumnParent: plain, ConsistencyLevel: &level}))
		},
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return errorOf(c.MultigetSlice(ctx, keys, plain, named("a"), level))
		},
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return errorOf(c.MultigetCount(ctx, keys, plain, named("a"), level))
		},
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return errorOf(c.GetRangeSlices(ctx, plain, named("a"), keyRange("", "", 1), level))
		},
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return errorOf(c.GetPagedSlice(ctx, "plain", keyRange("", "", 1), nil, level))
		},
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return errorOf(c.GetIndexedSlices(ctx, parent("typed"), clause("", 1, where("age", eq, 1)), named("a"), level))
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

func counterCalls(ctx context.Context) []dataCall {
	return []dataCall{
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return c.Add(ctx, rowKey, parent("tally"), counter("a", 1), level)
		},
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return c.RemoveCounter(ctx, rowKey, path("tally", unset, "z"), level)
		},
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return c.BatchMutate(ctx, batch{"row": {"tally": {add("a", 1)}}}, level)
		},
	}
}

func atomicCall(ctx context.Context) dataCall {
	return func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
		return c.AtomicBatchMutate(ctx, batch{"row": {"plain": {put("a")}}}, level)
	}
}

// casCall commits at the level.
func casCall(ctx context.Context) dataCall {
	return func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
		return errorOf(c.Cas(ctx, rowKey, "plain", columns(column("a")), columns(column("a")), serial, level))
	}
}

func allWriteCalls(ctx context.Context) []dataCall {
	return slices.Concat(writeCalls(ctx), counterCalls(ctx), []dataCall{atomicCall(ctx), casCall(ctx)})
}
