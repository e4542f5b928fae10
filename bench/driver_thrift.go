package bench

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/acazoo/acazoo/bench/internal/lockstep"
	"github.com/acazoo/acazoo/internal/gen/cassandra"
)

const consistency = cassandra.ConsistencyLevel_QUORUM

// ThriftDriver reaches a cluster through Cassandra's Thrift API, at QUORUM. Each
// session has a connection of its own, and they are dealt over the addresses in
// turn. One that loses its connection moves on to the next address. The driver
// creates the table if it is missing.
func ThriftDriver(ctx context.Context, addresses []string, w Workload) (Driver, error) {
	if len(addresses) == 0 {
		return nil, errors.New("no Thrift address is given")
	}
	d := &thriftDriver{addresses: slices.Clone(addresses), keyspace: w.Keyspace, table: w.Table, conditional: w.conditionalUpdates}
	conn, _, err := d.dial(ctx, 0)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	if err := d.createTable(ctx, cassandra.NewCassandraClient(conn)); err != nil {
		return nil, fmt.Errorf("creating table %s.%s through Thrift: %w", d.keyspace, d.table, explain(err))
	}
	return d, nil
}

type thriftDriver struct {
	addresses       []string
	keyspace, table string
	conditional     bool
	sessions        atomic.Int64
}

// dial tries each address once, from the given turn on, and returns the turn
// that succeeded.
func (d *thriftDriver) dial(ctx context.Context, first int) (conn *lockstep.Conn, turn int, err error) {
	for turn = first; turn < first+len(d.addresses); turn++ {
		if conn, err = lockstep.Dial(ctx, d.addresses[turn%len(d.addresses)], requestTimeout); err == nil {
			break
		}
	}
	return conn, turn, err
}

func (d *thriftDriver) createTable(ctx context.Context, api *cassandra.CassandraClient) error {
	def := &cassandra.CfDef{Keyspace: d.keyspace, Name: d.table}
	keyspace, err := api.DescribeKeyspace(ctx, d.keyspace)
	if _, missing := errors.AsType[*cassandra.NotFoundException](err); missing {
		_, err = api.SystemAddKeyspace(ctx, &cassandra.KsDef{
			Name:            d.keyspace,
			StrategyClass:   "org.apache.cassandra.locator.SimpleStrategy",
			StrategyOptions: map[string]string{"replication_factor": "3"},
			CfDefs:          []*cassandra.CfDef{def},
		})
		return err
	}
	if err != nil || slices.ContainsFunc(keyspace.CfDefs, func(cf *cassandra.CfDef) bool { return cf.Name == d.table }) {
		return err
	}
	if err := api.SetKeyspace(ctx, d.keyspace); err != nil {
		return err
	}
	_, err = api.SystemAddColumnFamily(ctx, def)
	return err
}

func (d *thriftDriver) Session(ctx context.Context) (Session, error) {
	s := &thriftSession{driver: d, turn: int(d.sessions.Add(1) - 1), parent: cassandra.ColumnParent{ColumnFamily: d.table}}
	s.row = map[string][]*cassandra.Mutation{}
	s.batch = map[string]map[string][]*cassandra.Mutation{}
	if err := s.ensureConnected(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

func (d *thriftDriver) Close() error { return nil }

type thriftSession struct {
	driver *thriftDriver
	turn   int // of the next address to dial
	conn   *lockstep.Conn
	api    *cassandra.CassandraClient

	// The parts of requests are reused.
	parent    cassandra.ColumnParent
	predicate cassandra.SlicePredicate
	timestamp int64
	columns   []*cassandra.Column
	mutations []*cassandra.Mutation
	row       map[string][]*cassandra.Mutation
	batch     map[string]map[string][]*cassandra.Mutation
}

func (s *thriftSession) ensureConnected(ctx context.Context) error {
	if s.conn != nil && !s.conn.Closed() {
		return nil
	}
	conn, turn, err := s.driver.dial(ctx, s.turn)
	if err != nil {
		return err
	}
	s.conn, s.turn, s.api = conn, turn+1, cassandra.NewCassandraClient(conn)
	if err := s.api.SetKeyspace(ctx, s.driver.keyspace); err != nil {
		conn.Close()
		return explain(err)
	}
	return nil
}

var wholeRow = &cassandra.SliceRange{Count: math.MaxInt32}

func (s *thriftSession) selecting(names [][]byte) *cassandra.SlicePredicate {
	if s.predicate = (cassandra.SlicePredicate{ColumnNames: names}); names == nil {
		s.predicate.SliceRange = wholeRow
	}
	return &s.predicate
}

func (s *thriftSession) Read(ctx context.Context, key []byte, names [][]byte, visit Visitor) error {
	if err := s.ensureConnected(ctx); err != nil {
		return err
	}
	columns, err := s.api.GetSlice(ctx, key, &s.parent, s.selecting(names), consistency)
	visitColumns(key, columns, visit)
	return explain(err)
}

func (s *thriftSession) Scan(ctx context.Context, key []byte, count int, names [][]byte, visit Visitor) error {
	if err := s.ensureConnected(ctx); err != nil {
		return err
	}
	keys := &cassandra.KeyRange{StartKey: key, EndKey: []byte{}, Count: int32(count)}
	rows, err := s.api.GetRangeSlices(ctx, &s.parent, s.selecting(names), keys, consistency)
	for _, row := range rows {
		visitColumns(row.Key, row.Columns, visit)
	}
	return explain(err)
}

func visitColumns(key []byte, columns []*cassandra.ColumnOrSuperColumn, visit Visitor) {
	for _, c := range columns {
		if c.Column != nil {
			visit(key, Field{c.Column.Name, c.Column.Value})
		}
	}
}

func (s *thriftSession) Update(ctx context.Context, key []byte, fields []Field) error {
	if err := s.ensureConnected(ctx); err != nil {
		return err
	}
	for len(s.mutations) < len(fields) {
		column := &cassandra.Column{Timestamp: &s.timestamp}
		s.columns = append(s.columns, column)
		s.mutations = append(s.mutations, &cassandra.Mutation{ColumnOrSupercolumn: &cassandra.ColumnOrSuperColumn{Column: column}})
	}
	for i, field := range fields {
		s.columns[i].Name, s.columns[i].Value = field.Name, field.Value
	}
	s.timestamp = time.Now().UnixMicro()
	if s.driver.conditional {
		return s.updateIfUnguarded(ctx, key, s.columns[:len(fields)])
	}
	s.row[s.driver.table] = s.mutations[:len(fields)]
	clear(s.batch)
	s.batch[string(key)] = s.row
	return explain(s.api.BatchMutate(ctx, s.batch, consistency))
}

var guardAbsent = []*cassandra.Column{{Name: guardField}}

func (s *thriftSession) updateIfUnguarded(ctx context.Context, key []byte, columns []*cassandra.Column) error {
	result, err := s.api.Cas(ctx, key, s.driver.table, guardAbsent, columns, cassandra.ConsistencyLevel_SERIAL, consistency)
	if err == nil && !result.Success {
		return errGuarded
	}
	return explain(err)
}

func (s *thriftSession) Insert(ctx context.Context, key []byte, fields []Field) error {
	return s.Update(ctx, key, fields)
}

func (s *thriftSession) Close() error {
	s.conn.Close()
	return nil
}

// explain puts a refusal into words, as generated exceptions print as structs.
func explain(err error) error {
	if refusal, ok := errors.AsType[*cassandra.InvalidRequestException](err); ok {
		return errors.New(refusal.Why)
	}
	return err
}
