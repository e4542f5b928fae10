package e2e

import (
	"context"
	"errors"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/testkit/history"
)

// caller performs a call of a history through one of the two APIs.
type caller func(context.Context, history.Call) (history.Result, error)

func nativeCaller(c *client.Client) caller {
	return func(ctx context.Context, call history.Call) (result history.Result, err error) {
		rows, key := c.Table(keyspace, call.Table().Table), []byte(call.Key)
		switch call.Kind {
		case history.Read:
			cell, err := rows.Get(ctx, key, history.Column)
			if err == nil {
				result.Value = history.Decode(cell.Value)
			} else if !errors.Is(err, client.ErrNotFound) {
				return result, err
			}
			return result, nil
		case history.Add:
			result.Known = true
			result.Value, err = rows.Add(ctx, key, history.Column, call.Value)
		default:
			_, err = c.Mutate(ctx, call.Mutation())
		}
		if result.Rejected = errors.Is(err, client.ErrConflict); result.Rejected {
			return result, nil
		} else if errors.Is(err, client.ErrUnavailable) {
			err = history.ErrNotApplied
		}
		return result, err
	}
}

// thriftCaller stays with one node, and connects anew after a failure.
func thriftCaller(address string) (_ caller, hangUp func()) {
	var s *session
	hangUp = func() {
		if s != nil {
			s.close()
			s = nil
		}
	}
	return func(ctx context.Context, call history.Call) (result history.Result, err error) {
		if call.Kind == history.Put { // Cassandra's API has no write without a timestamp
			return result, history.ErrNotApplied
		}
		if s == nil {
			if s, err = dialThrift(address); err != nil {
				return result, history.ErrNotApplied
			}
		}
		if result, err = s.perform(ctx, call); err != nil {
			hangUp()
		}
		if _, refused := errors.AsType[*cassandra.UnavailableException](err); refused {
			err = history.ErrNotApplied
		}
		return result, err
	}, hangUp
}

func (s *session) perform(ctx context.Context, call history.Call) (history.Result, error) {
	key, parent := []byte(call.Key), &cassandra.ColumnParent{ColumnFamily: call.Table().Table}
	column := func(value int64) *cassandra.Column {
		return &cassandra.Column{Name: history.Column, Value: history.Encode(value), Timestamp: &value}
	}
	switch call.Kind {
	case history.PutAt:
		return history.Result{}, s.Insert(ctx, key, parent, column(call.Value), quorum)
	case history.Add:
		return history.Result{}, s.Add(ctx, key, parent, &cassandra.CounterColumn{Name: history.Column, Value: call.Value}, quorum)
	case history.Swap:
		var expected []*cassandra.Column
		if call.Expected != 0 {
			expected = append(expected, column(call.Expected))
		}
		reply, err := s.Cas(ctx, key, parent.ColumnFamily, expected, []*cassandra.Column{column(call.Value)}, cassandra.ConsistencyLevel_SERIAL, quorum)
		return history.Result{Rejected: err == nil && !reply.Success}, err
	}
	found, err := s.GetSlice(ctx, key, parent, &cassandra.SlicePredicate{ColumnNames: [][]byte{history.Column}}, quorum)
	switch {
	case len(found) == 0:
		return history.Result{}, err
	case found[0].CounterColumn != nil:
		return history.Result{Value: found[0].CounterColumn.Value}, err
	}
	return history.Result{Value: history.Decode(found[0].Column.Value)}, err
}
