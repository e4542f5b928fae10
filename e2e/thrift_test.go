package e2e

import (
	"context"
	"testing"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/testkit"
)

const (
	keyspace = "app"
	family   = "rows"
	quorum   = cassandra.ConsistencyLevel_QUORUM
)

// session is a Cassandra client on the Thrift library's own transport.
type session struct {
	*cassandra.CassandraClient
	transport thrift.TTransport
}

func dialThrift(address string) (*session, error) {
	conf := &thrift.TConfiguration{ConnectTimeout: testkit.Patience, SocketTimeout: testkit.Patience}
	transport := thrift.NewTFramedTransportConf(thrift.NewTSocketConf(address, conf), conf)
	if err := transport.Open(); err != nil {
		return nil, err
	}
	s := &session{cassandra.NewCassandraClientFactory(transport, thrift.NewTBinaryProtocolFactoryConf(conf)), transport}
	if err := s.SetKeyspace(context.Background(), keyspace); err != nil {
		s.close()
		return nil, err
	}
	return s, nil
}

func (n *node) session() *session {
	n.t.Helper()
	s, err := dialThrift(n.Thrift)
	testkit.Check(n.t, err)
	n.t.Cleanup(s.close)
	return s
}

func (s *session) close() { _ = s.transport.Close() }

// startWithTable returns a cluster that has the table that sessions use.
func startWithTable(t *testing.T, flags ...string) *cluster {
	c := startCluster(t, flags...)
	c.acazoo("create", keyspace+"."+family)
	return c
}

func (s *session) put(key string, timestamp int64, namesAndValues ...string) error {
	var mutations []*cassandra.Mutation
	for i := 0; i < len(namesAndValues); i += 2 {
		column := &cassandra.Column{Name: []byte(namesAndValues[i]), Value: []byte(namesAndValues[i+1]), Timestamp: &timestamp}
		mutations = append(mutations, &cassandra.Mutation{ColumnOrSupercolumn: &cassandra.ColumnOrSuperColumn{Column: column}})
	}
	return s.BatchMutate(context.Background(), map[string]map[string][]*cassandra.Mutation{key: {family: mutations}}, quorum)
}

// get returns the named columns of a row, or all of them.
func (s *session) get(key string, names ...string) (map[string]string, error) {
	predicate := &cassandra.SlicePredicate{}
	for _, name := range names {
		predicate.ColumnNames = append(predicate.ColumnNames, []byte(name))
	}
	if names == nil {
		predicate.SliceRange = &cassandra.SliceRange{Count: 1<<31 - 1}
	}
	columns, err := s.GetSlice(context.Background(), []byte(key), &cassandra.ColumnParent{ColumnFamily: family}, predicate, quorum)
	row := map[string]string{}
	for _, c := range columns {
		row[string(c.Column.Name)] = string(c.Column.Value)
	}
	return row, err
}

func (s *session) askWithoutReading(key string) error {
	args := &cassandra.CassandraGetSliceArgs{
		Key: []byte(key), ColumnParent: &cassandra.ColumnParent{ColumnFamily: family}, ConsistencyLevel: quorum,
		Predicate: &cassandra.SlicePredicate{SliceRange: &cassandra.SliceRange{Count: 100}},
	}
	protocol := thrift.NewTBinaryProtocolConf(s.transport, nil)
	return thrift.NewTStandardClient(protocol, protocol).Send(context.Background(), protocol, 1, "get_slice", args)
}
