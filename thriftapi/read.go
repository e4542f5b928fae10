package thriftapi

import (
	"context"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

func (h *handler) Get(ctx context.Context, key []byte, path *cassandra.ColumnPath, level cassandra.ConsistencyLevel) (*cassandra.ColumnOrSuperColumn, error) {
	cells, err := h.read(ctx, path.ColumnFamily, key, level, func(def *table.Def) (selection, error) {
		return selectPath(def, path)
	})
	switch {
	case err != nil:
		return nil, h.dataException(err)
	case len(cells) == 0:
		return nil, &cassandra.NotFoundException{}
	}
	return resultsOf(cells, path.IsSetColumn())[0], nil
}

func (h *handler) GetSlice(ctx context.Context, key []byte, parent *cassandra.ColumnParent, predicate *cassandra.SlicePredicate, level cassandra.ConsistencyLevel) ([]*cassandra.ColumnOrSuperColumn, error) {
	cells, err := h.read(ctx, parent.ColumnFamily, key, level, func(def *table.Def) (selection, error) {
		return selectSlice(def, parent.SuperColumn, predicate)
	})
	if err != nil {
		return nil, h.dataException(err)
	}
	return resultsOf(cells, parent.IsSetSuperColumn()), nil
}

func (h *handler) GetCount(ctx context.Context, key []byte, parent *cassandra.ColumnParent, predicate *cassandra.SlicePredicate, level cassandra.ConsistencyLevel) (int32, error) {
	cells, err := h.read(ctx, parent.ColumnFamily, key, level, func(def *table.Def) (selection, error) {
		return selectCounted(def, parent.SuperColumn, predicate)
	})
	if err != nil {
		return 0, h.dataException(err)
	}
	return int32(countResults(cells, parent.IsSetSuperColumn())), nil
}

// read returns the cells of one row that choose selects.
func (h *handler) read(ctx context.Context, tableName string, key []byte, level cassandra.ConsistencyLevel, choose func(*table.Def) (selection, error)) ([]table.Cell, error) {
	if err := checkReadLevel(level); err != nil {
		return nil, err
	}
	def, err := h.table(ctx, tableName)
	if err != nil {
		return nil, err
	}
	selected, err := choose(def)
	if err != nil {
		return nil, err
	}
	if !selected.nothing {
		return h.backend.Read(ctx, def.Name, key, selected.slice, h.timeline(level))
	}
	// There is nothing to ask the backend, but the request must still be valid.
	if err := def.CheckKey(key); err != nil {
		return nil, err
	}
	return nil, def.CheckSlice(&selected.slice)
}
