package thriftapi

import (
	"bytes"
	"context"
	"slices"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

func (h *handler) MultigetSlice(ctx context.Context, keys [][]byte, parent *cassandra.ColumnParent, predicate *cassandra.SlicePredicate, level cassandra.ConsistencyLevel) (map[string][]*cassandra.ColumnOrSuperColumn, error) {
	keys, reply, query, err := h.multiget(ctx, keys, parent, predicate, level)
	if err != nil {
		return nil, h.readException(err)
	}
	rows, err := h.backend.Read(ctx, query, keys)
	if err != nil {
		return nil, h.readException(err)
	}
	byKey := make(map[string][]*cassandra.ColumnOrSuperColumn, len(keys))
	for i, key := range keys {
		if byKey[string(key)], err = reply.results(key, rows[i].Cells); err != nil {
			return nil, h.readException(err)
		}
	}
	return byKey, nil
}

// MultigetCount checks its predicate as strictly as a slice, unlike GetCount.
func (h *handler) MultigetCount(ctx context.Context, keys [][]byte, parent *cassandra.ColumnParent, predicate *cassandra.SlicePredicate, level cassandra.ConsistencyLevel) (map[string]int32, error) {
	keys, reply, query, err := h.multiget(ctx, keys, parent, predicate, level)
	if err != nil {
		return nil, h.readException(err)
	}
	counts, err := h.backend.Count(ctx, query, keys)
	if err != nil {
		return nil, h.readException(err)
	}
	byKey := make(map[string]int32, len(keys))
	for i, key := range keys {
		if err := reply.admit(key, nil); err != nil {
			return nil, h.readException(err)
		}
		byKey[string(key)] = int32(counts[i])
	}
	return byKey, nil
}

// multiget checks a read of several rows, and returns its distinct keys.
func (h *handler) multiget(ctx context.Context, keys [][]byte, parent *cassandra.ColumnParent, predicate *cassandra.SlicePredicate, level cassandra.ConsistencyLevel) ([][]byte, reply, Query, error) {
	if len(keys) > h.limits.multigetKeys {
		return nil, reply{}, Query{}, table.Invalidf("%d keys are over the limit of %d: ask for fewer at a time, or raise %s",
			len(keys), h.limits.multigetKeys, multigetSetting)
	}
	slices.SortFunc(keys, bytes.Compare)
	if keys = slices.CompactFunc(keys, bytes.Equal); len(keys) > 1 && isSerial(level) {
		return nil, reply{}, Query{}, table.Invalidf("consistency level %s is for one row at a time", level)
	}
	def, query, err := h.query(ctx, parent.ColumnFamily, level, func(def *table.Def) (table.Slice, error) {
		return selectSlice(def, parent.SuperColumn, predicate)
	})
	if err != nil {
		return nil, reply{}, Query{}, err
	}
	return keys, newReply(def, &query), query, nil
}
