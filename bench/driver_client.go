package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/table"
)

// ClientDriver reaches a cluster through one routing client, which all sessions
// share. It creates the table if it is missing.
func ClientDriver(ctx context.Context, config client.Config, w Workload) (Driver, error) {
	config.Timeout = cmp.Or(config.Timeout, requestTimeout)
	c, err := client.Connect(ctx, config)
	if err != nil {
		return nil, err
	}
	rows := c.Table(w.Keyspace, w.Table)
	err = c.CreateTable(ctx, table.Def{Name: rows.Name(), GCGraceSeconds: table.DefaultGCGraceSeconds})
	if err != nil && !errors.Is(err, table.ErrExists) {
		return nil, errors.Join(fmt.Errorf("creating table %s: %w", rows.Name(), err), c.Close())
	}
	var conditions []table.Condition
	if w.conditionalUpdates {
		conditions = []table.Condition{{Name: guardField, Version: client.Absent}}
	}
	return clientDriver{c, rows, conditions}, nil
}

type clientDriver struct {
	client     *client.Client
	rows       *client.Table
	conditions []table.Condition
}

func (d clientDriver) Session(context.Context) (Session, error) {
	return &clientSession{clientDriver: d}, nil
}

func (d clientDriver) Close() error { return d.client.Close() }

type clientSession struct {
	clientDriver
	puts []table.Put // reused
}

func (s *clientSession) Read(ctx context.Context, key []byte, names [][]byte, visit Visitor) error {
	cells, err := s.rows.GetSlice(ctx, key, table.Slice{Names: names})
	visitCells(key, cells, visit)
	return err
}

func (s *clientSession) Scan(ctx context.Context, key []byte, count int, names [][]byte, visit Visitor) error {
	for row, err := range s.rows.Scan(ctx, client.Scan{From: key, Limit: count, Slice: table.Slice{Names: names}}) {
		if err != nil {
			return err
		}
		visitCells(row.Key, row.Cells, visit)
	}
	return nil
}

func visitCells(key []byte, cells []table.Cell, visit Visitor) {
	for i := range cells {
		visit(key, Field{cells[i].Name, cells[i].Value})
	}
}

func (s *clientSession) Update(ctx context.Context, key []byte, fields []Field) error {
	s.puts = s.puts[:0]
	for _, field := range fields {
		s.puts = append(s.puts, table.Put{Name: field.Name, Value: field.Value})
	}
	_, err := s.client.Mutate(ctx, table.Mutation{Table: s.rows.Name(), Key: key, Puts: s.puts, If: s.conditions})
	return err
}

func (s *clientSession) Insert(ctx context.Context, key []byte, fields []Field) error {
	return s.Update(ctx, key, fields)
}

func (s *clientSession) Close() error { return nil }
