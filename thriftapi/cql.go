package thriftapi

import (
	"context"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

var errNoCQL = &cassandra.InvalidRequestException{Why: "CQL is not supported: use the other Thrift methods, such as get_slice and batch_mutate"}

// SetCqlVersion accepts any version. Clients send one as they connect, whether
// or not they go on to use CQL.
func (*handler) SetCqlVersion(context.Context, string) error { return nil }

func (*handler) ExecuteCqlQuery(context.Context, []byte, cassandra.Compression) (*cassandra.CqlResult_, error) {
	return nil, errNoCQL
}

func (*handler) ExecuteCql3Query(context.Context, []byte, cassandra.Compression, cassandra.ConsistencyLevel) (*cassandra.CqlResult_, error) {
	return nil, errNoCQL
}

func (*handler) PrepareCqlQuery(context.Context, []byte, cassandra.Compression) (*cassandra.CqlPreparedResult_, error) {
	return nil, errNoCQL
}

func (*handler) PrepareCql3Query(context.Context, []byte, cassandra.Compression) (*cassandra.CqlPreparedResult_, error) {
	return nil, errNoCQL
}

func (*handler) ExecutePreparedCqlQuery(context.Context, int32, [][]byte) (*cassandra.CqlResult_, error) {
	return nil, errNoCQL
}

func (*handler) ExecutePreparedCql3Query(context.Context, int32, [][]byte, cassandra.ConsistencyLevel) (*cassandra.CqlResult_, error) {
	return nil, errNoCQL
}
