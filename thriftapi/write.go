package thriftapi

import (
	"cmp"
	"context"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

func (h *handler) Insert(ctx context.Context, key []byte, parent *cassandra.ColumnParent, column *cassandra.Column, level cassandra.ConsistencyLevel) error {
	return h.dataException(h.writeRow(ctx, parent.ColumnFamily, key, level, func(row *rowChange) error {
		return row.putColumns(parent.SuperColumn, column)
	}))
}

func (h *handler) Remove(ctx context.Context, key []byte, path *cassandra.ColumnPath, timestamp int64, level cassandra.ConsistencyLevel) error {
	level = cmp.Or(level, cassandra.ConsistencyLevel_ONE) // only here may a client leave it out
	return h.dataException(h.writeRow(ctx, path.ColumnFamily, key, level, func(row *rowChange) error {
		return row.deletePath(path, timestamp)
	}))
}

func (h *handler) BatchMutate(ctx context.Context, batch map[string]map[string][]*cassandra.Mutation, level cassandra.ConsistencyLevel) error {
	return h.dataException(h.writeBatch(ctx, batch, level))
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
	if err := fill(row); err != nil {
		return err
	}
	return h.backend.Write(ctx, []table.Mutation{row.Mutation})
}

// writeBatch makes one call to the backend, so that a refusal writes nothing.
func (h *handler) writeBatch(ctx context.Context, batch map[string]map[string][]*cassandra.Mutation, level cassandra.ConsistencyLevel) error {
	if h.keyspace == "" {
		return errNoKeyspace
	}
	if err := checkWriteLevel(level); err != nil {
		return err
	}
	mutations := make([]table.Mutation, 0, len(batch))
	for key, tables := range batch {
		for tableName, parts := range tables {
			def, err := h.table(ctx, tableName)
			if err != nil {
				return err
			}
			row := newRowChange(def, []byte(key))
			if err := row.addAll(parts); err != nil {
				return err
			}
			if len(row.Puts) > 0 || len(row.Deletes) > 0 {
				mutations = append(mutations, row.Mutation)
			} else if err := def.CheckKey(row.Key); err != nil {
				return err
			}
		}
	}
	if len(mutations) == 0 {
		return nil
	}
	return h.backend.Write(ctx, mutations)
}
