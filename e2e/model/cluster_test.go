package model

import (
	"context"
	"testing"

	"github.com/apache/thrift/lib/go/thrift"
	"pgregory.net/rapid"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/internal/testkit/testcluster"
	"github.com/acazoo/acazoo/ring"
)

const (
	groups   = 3
	keyspace = "model"
	quorum   = cassandra.ConsistencyLevel_QUORUM
)

// cluster is the system under test, with a connection to each node.
type cluster struct {
	connections []thrift.TClient
	ring        tokenRing
	// borders are the tokens at which one group ends and the next begins.
	borders []string
}

func startCluster(t *testing.T, partitioner ring.Partitioner) *cluster {
	servers, err := testcluster.Start(groups, partitioner)
	testkit.Check(t, err)
	t.Cleanup(func() { testkit.Check(t, servers.Close()) })
	c := &cluster{ring: tokenRing{partitioner}}
	for _, address := range servers.Thrift {
		c.connections = append(c.connections, dial(t, address))
	}

	first := cassandra.NewCassandraClient(c.connections[0])
	def := &cassandra.KsDef{Name: keyspace, StrategyClass: "SimpleStrategy", StrategyOptions: map[string]string{"replication_factor": "3"}}
	for _, s := range schemas {
		def.CfDefs = append(def.CfDefs, newTable(s, c.ring).definition())
	}
	_, err = first.SystemAddKeyspace(t.Context(), def)
	testkit.Check(t, err)
	for _, connection := range c.connections {
		testkit.Check(t, cassandra.NewCassandraClient(connection).SetKeyspace(t.Context(), keyspace))
	}

	ranges, err := first.DescribeRing(t.Context(), keyspace)
	testkit.Check(t, err)
	if len(ranges) != groups {
		t.Fatalf("wanted a range for each group, got %s", show(ranges))
	}
	for _, r := range ranges {
		if len(c.ring.between(rowKeys, r.StartToken, r.EndToken)) < 2 {
			t.Fatalf("too few of the row keys lie in %s", show(r))
		}
		c.borders = append(c.borders, r.EndToken)
	}
	return c
}

func dial(t *testing.T, address string) thrift.TClient {
	conf := &thrift.TConfiguration{ConnectTimeout: testkit.Patience, SocketTimeout: 2 * testkit.Patience}
	transport := thrift.NewTFramedTransportConf(thrift.NewTSocketConf(address, conf), conf)
	testkit.Check(t, transport.Open())
	t.Cleanup(func() { _ = transport.Close() })
	protocol := thrift.NewTBinaryProtocolConf(transport, conf)
	return thrift.NewTStandardClient(protocol, protocol)
}

// anyNode returns a client of a random node. It logs its calls, so that a
// failure comes with the sequence that led to it.
func (c *cluster) anyNode(t *rapid.T) *cassandra.CassandraClient {
	node := rapid.IntRange(0, len(c.connections)-1).Draw(t, "node")
	return cassandra.NewCassandraClient(thrift.WrappedTClient{
		Wrapped: func(ctx context.Context, method string, args, result thrift.TStruct) (thrift.ResponseMeta, error) {
			t.Logf("node %d: %s%s", node+1, method, show(args))
			return c.connections[node].Call(ctx, method, args, result)
		},
	})
}
