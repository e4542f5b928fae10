package thriftapi

import (
	"cmp"
	"context"
	"errors"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

func (h *handler) Insert(ctx context.Context, key []byte, parent *cassandra.ColumnParent, column *cassandra.Column, level cassandra.ConsistencyLevel) error {
	return h.writeException(h.writeRow(ctx, parent.ColumnFamily, key, level, func(row *rowChange) error {
		return row.putColumns(parent.SuperColumn, column)
	}))
}

func (h *handler) Remove(ctx context.Context, key []byte, path *cassandra.ColumnPath, timestamp int64, level cassandra.ConsistencyLevel) error {
	level = cmp.Or(level, cassandra.ConsistencyLevel_ONE) // only here may a client leave it out
	return h.writeException(h.writeRow(ctx, path.ColumnFamily, key, level, func(row *rowChange) error {
		return cmp.Or(checkHoldsColumns(row.def), row.deletePath(path, table.At(timestamp)))
	}))
}

func (h *handler) Add(ctx context.Context, key []byte, parent *cassandra.ColumnParent, counter *cassandra.CounterColumn, level cassandra.ConsistencyLevel) error {
	return h.writeException(h.writeRow(ctx, parent.ColumnFamily, key, level, func(row *rowChange) error {
		return row.addToCounters(parent.SuperColumn, counter)
	}))
}

func (h *handler) RemoveCounter(ctx context.Context, key []byte, path *cassandra.ColumnPath, level cassandra.ConsistencyLevel) error {
	return h.writeException(h.writeRow(ctx, path.ColumnFamily, key, level, func(row *rowChange) error {
		return cmp.Or(checkHoldsCounters(row.def), row.deletePath(path, table.Timestamp{}))
	}))
}

// writeRow writes what fill adds to one row.
func (h *handler) writeRow(ctx context.Context, tableName string, key []byte, level cassandra.ConsistencyLevel, fill func(*rowChange) error) error {
	if err := checkWriteLevel(level); err != nil {
		return err
	}
	def, err := h.table(ctx, tableName)
	if err != nil {
		return err
	}
	row := newRowChange(def, key)
	if err := cmp.Or(checkLevelSuits(def, level), fill(row)); err != nil {
		return err
	}
	return h.backend.Write(ctx, []table.Mutation{row.Mutation})
}

// batch goes from row key to table name to mutations.
type batch = map[string]map[string][]*cassandra.Mutation

// BatchMutate makes one call to the backend, so that a refusal writes nothing.
func (h *handler) BatchMutate(ctx context.Context, rows batch, level cassandra.ConsistencyLevel) error {
	mutations, err := h.parseBatch(ctx, rows, level, func(def *table.Def) error { return checkLevelSuits(def, level) })
	if len(mutations) > 0 {
		err = h.backend.Write(ctx, mutations)
	}
	return h.writeException(err)
}

func (h *handler) AtomicBatchMutate(ctx context.Context, rows batch, level cassandra.ConsistencyLevel) error {
	mutations, err := h.parseBatch(ctx, rows, level, func(def *table.Def) error {
		if def.ValueType.IsCounter() {
			return table.Invalidf("an atomic batch cannot change the counters of table %s: use batch_mutate", def.Name)
		}
		return nil
	})
	if len(mutations) > 0 {
		err = h.backend.WriteAtomic(ctx, mutations)
	}
	if timedOut(err) {
		timeout := h.writeTimeout(err)
		timeout.AcknowledgedByBatchlog = new(errors.Is(err, fault.ErrUnfinished))
		return timeout
	}
	return h.writeException(err)
}

// parseBatch returns a mutation for each row of each table that the batch
// changes, and none with an error. checkTable may refuse such a table.
func (h *handler) parseBatch(ctx context.Context, rows batch, level cassandra.ConsistencyLevel, checkTable func(*table.Def) error) ([]table.Mutation, error) {
	if h.keyspace == "" {
		return nil, errNoKeyspace
	}
	if err := checkWriteLevel(level); err != nil {
		return nil, err
	}
	mutations := make([]table.Mutation, 0, len(rows))
	for key, tables := range rows {
		for tableName, parts := range tables {
			def, err := h.table(ctx, tableName)
			if err != nil {
				return nil, err
			}
			row := newRowChange(def, []byte(key))
			if err := row.include(parts); err != nil {
				return nil, err
			}
			if row.isEmpty() {
				err = def.CheckKey(row.Key) // which the backend will not see
			} else {
				mutations, err = append(mutations, row.Mutation), checkTable(def)
			}
			if err != nil {
				return nil, err
			}
		}
	}
	return mutations, nil
}

func (h *handler) Truncate(ctx context.Context, tableName string) error {
	def, err := h.table(ctx, tableName)
	if err == nil {
		_, err = h.backend.Alter(ctx, table.Change{TruncateTable: new(def.Name)})
	}
	return h.writeException(err)
}
