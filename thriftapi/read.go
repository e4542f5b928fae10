package thriftapi

import (
	"context"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

func (h *handler) Get(ctx context.Context, key []byte, path *cassandra.ColumnPath, level cassandra.ConsistencyLevel) (*cassandra.ColumnOrSuperColumn, error) {
	results, err := h.readRow(ctx, path.ColumnFamily, key, level, func(def *table.Def) (table.Slice, error) {
		return selectPath(def, path)
	})
	switch {
	case err != nil:
		return nil, h.readException(err)
	case len(results) == 0:
		return nil, &cassandra.NotFoundException{}
	}
	return results[0], nil
}

func (h *handler) GetSlice(ctx context.Context, key []byte, parent *cassandra.ColumnParent, predicate *cassandra.SlicePredicate, level cassandra.ConsistencyLevel) ([]*cassandra.ColumnOrSuperColumn, error) {
	results, err := h.readRow(ctx, parent.ColumnFamily, key, level, func(def *table.Def) (table.Slice, error) {
		return selectSlice(def, parent.SuperColumn, predicate)
	})
	return results, h.readException(err)
}

func (h *handler) GetMultiSlice(ctx context.Context, request *cassandra.MultiSliceRequest) ([]*cassandra.ColumnOrSuperColumn, error) {
	if !request.IsSetColumnParent() {
		return nil, h.readException(table.Invalidf("the request has no column_parent"))
	}
	level := valueOr(request.ConsistencyLevel, cassandra.ConsistencyLevel_ONE)
	results, err := h.readRow(ctx, request.ColumnParent.ColumnFamily, request.Key, level, func(def *table.Def) (table.Slice, error) {
		return selectRanges(def, request)
	})
	return results, h.readException(err)
}

func (h *handler) GetCount(ctx context.Context, key []byte, parent *cassandra.ColumnParent, predicate *cassandra.SlicePredicate, level cassandra.ConsistencyLevel) (int32, error) {
	_, query, err := h.query(ctx, parent.ColumnFamily, level, func(def *table.Def) (table.Slice, error) {
		return selectCounted(def, parent.SuperColumn, predicate)
	})
	if err != nil {
		return 0, h.readException(err)
	}
	counts, err := h.backend.Count(ctx, query, [][]byte{key})
	if err != nil {
		return 0, h.readException(err)
	}
	return int32(counts[0]), nil
}

func (h *handler) readRow(ctx context.Context, tableName string, key []byte, level cassandra.ConsistencyLevel, choose selector) ([]*cassandra.ColumnOrSuperColumn, error) {
	def, query, err := h.query(ctx, tableName, level, choose)
	if err != nil {
		return nil, err
	}
	rows, err := h.backend.Read(ctx, query, [][]byte{key})
	if err != nil {
		return nil, err
	}
	reply := newReply(def, &query)
	return reply.results(nil, rows[0].Cells)
}

// query is the first step of every read, of one row or many.
func (h *handler) query(ctx context.Context, tableName string, level cassandra.ConsistencyLevel, choose selector) (*table.Def, Query, error) {
	if err := checkReadLevel(level); err != nil {
		return nil, Query{}, err
	}
	def, err := h.table(ctx, tableName)
	if err != nil {
		return nil, Query{}, err
	}
	slice, err := choose(def)
	return def, Query{Table: def.Name, Slice: slice, Timeline: h.timelineOneReads && isOne(level), MaxBytes: h.limits.replyBytes}, err
}
