package thriftapi_test

import (
	"slices"
	"testing"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

const (
	anyLevel    = cassandra.ConsistencyLevel_ANY
	eachQuorum  = cassandra.ConsistencyLevel_EACH_QUORUM
	localSerial = cassandra.ConsistencyLevel_LOCAL_SERIAL
	noSuchLevel = cassandra.ConsistencyLevel_LOCAL_ONE + 1
)

// wantLevelsRefused also wants every other level accepted.
func (f *fixture) wantLevelsRefused(calls []dataCall, refused ...cassandra.ConsistencyLevel) {
	f.t.Helper()
	var refusals []refusal
	for level := cassandra.ConsistencyLevel_ONE; level <= noSuchLevel; level++ {
		for _, call := range calls {
			if level == noSuchLevel || slices.Contains(refused, level) {
				refusals = append(refusals, refusal{"consistency level", func() error { return call(f.CassandraClient, level) }})
			} else {
				must(f.t, call(f.CassandraClient, level))
			}
		}
	}
	f.wantRefusals(refusals)
}

func TestReadLevels(t *testing.T) {
	f := start(t).fill()
	f.wantLevelsRefused(readCalls(f.ctx), anyLevel, eachQuorum)
}

func TestSerialReadsAreOfOneRow(t *testing.T) {
	f := start(t)
	f.wantLevelsRefused([]dataCall{
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return errorOf(c.MultigetSlice(f.ctx, byteStrings("a", "b"), parent("plain"), everything, level))
		},
		func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
			return errorOf(c.MultigetCount(f.ctx, byteStrings("a", "b"), parent("plain"), everything, level))
		},
	}, anyLevel, eachQuorum, serial, localSerial)
}

func TestWriteLevels(t *testing.T) {
	f := start(t).fill()
	f.wantLevelsRefused(append(writeCalls(f.ctx), atomicCall(f.ctx)), serial, localSerial)
	f.wantLevelsRefused(counterCalls(f.ctx), serial, localSerial, anyLevel)

	const leftOut = 0
	must(t, f.Remove(f.ctx, rowKey, path("plain", unset, "a"), 10, leftOut))
	wantEqual(t, f.row("plain"), "b c d")
}

func TestCasLevels(t *testing.T) {
	f := start(t).fill()
	f.wantLevelsRefused([]dataCall{casCall(f.ctx)}, serial, localSerial, eachQuorum)
	must(t, errorOf(f.SystemUpdateKeyspace(f.ctx, &cassandra.KsDef{Name: f.keyspace, StrategyClass: "NetworkTopologyStrategy"})))
	f.wantLevelsRefused([]dataCall{casCall(f.ctx)}, serial, localSerial)

	var notSerial []cassandra.ConsistencyLevel
	for level := range noSuchLevel {
		if level != serial && level != localSerial {
			notSerial = append(notSerial, level)
		}
	}
	f.wantLevelsRefused([]dataCall{func(c *cassandra.CassandraClient, level cassandra.ConsistencyLevel) error {
		return errorOf(c.Cas(f.ctx, rowKey, "plain", nil, columns(column("a")), level, quorum))
	}}, notSerial...)
}
