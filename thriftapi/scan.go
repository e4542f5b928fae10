package thriftapi

import (
	"bytes"
	"context"
	"slices"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

func (h *handler) GetRangeSlices(ctx context.Context, parent *cassandra.ColumnParent, predicate *cassandra.SlicePredicate, keys *cassandra.KeyRange, level cassandra.ConsistencyLevel) ([]*cassandra.KeySlice, error) {
	def, query, err := h.query(ctx, parent.ColumnFamily, level, func(def *table.Def) (table.Slice, error) {
		return selectSlice(def, parent.SuperColumn, predicate)
	})
	if err != nil {
		return nil, h.readException(err)
	}
	r, err := h.parseKeyRange(ctx, keys)
	if err != nil {
		return nil, h.readException(err)
	}
	rows, err := h.scan(ctx, def, query, r, int(keys.Count))
	return rows, h.readException(err)
}

func (h *handler) GetIndexedSlices(ctx context.Context, parent *cassandra.ColumnParent, clause *cassandra.IndexClause, predicate *cassandra.SlicePredicate, level cassandra.ConsistencyLevel) ([]*cassandra.KeySlice, error) {
	def, query, err := h.query(ctx, parent.ColumnFamily, level, func(def *table.Def) (table.Slice, error) {
		return selectSlice(def, parent.SuperColumn, predicate)
	})
	if err != nil {
		return nil, h.readException(err)
	}
	r, err := parseIndexClause(def, clause)
	switch {
	case err != nil:
		return nil, h.readException(err)
	case clause.Count == 0:
		return []*cassandra.KeySlice{}, h.readException(def.CheckSlice(&query.Slice))
	}
	rows, err := h.scan(ctx, def, query, r, int(clause.Count))
	return rows, h.readException(err)
}

func parseIndexClause(def *table.Def, clause *cassandra.IndexClause) (rowRange, error) {
	if clause.Count < 0 {
		return rowRange{}, table.Invalidf("the count %d is negative", clause.Count)
	}
	where, err := parseFilters(clause.Expressions)
	if err != nil {
		return rowRange{}, err
	}
	if err := def.CheckFilters(where); err != nil {
		return rowRange{}, err
	}
	if !slices.ContainsFunc(where, func(f table.Filter) bool { return f.Operator == table.Equal && def.IndexOn(f.Name) != nil }) {
		return rowRange{}, table.Invalidf("an index clause needs an EQ on an indexed column of table %s", def.Name)
	}
	return rowRange{firstKey: clause.StartKey, where: where}, nil
}

// scan returns the first rows of a range. Clients take fewer than maxRows for
// its end, so a reply that grows too large is refused rather than cut short.
func (h *handler) scan(ctx context.Context, def *table.Def, query Query, r rowRange, maxRows int) ([]*cassandra.KeySlice, error) {
	page := newPage(def, &query)
	for row, err := range h.rows(ctx, query, r, maxRows) {
		if err != nil {
			return nil, err
		}
		if err := page.add(row.Key, row.Cells); err != nil {
			return nil, err
		}
	}
	return page.rows, nil
}

func (h *handler) GetPagedSlice(ctx context.Context, tableName string, keys *cassandra.KeyRange, startColumn []byte, level cassandra.ConsistencyLevel) ([]*cassandra.KeySlice, error) {
	def, query, err := h.query(ctx, tableName, level, func(*table.Def) (table.Slice, error) {
		return table.Slice{Limit: int(keys.Count)}, nil
	})
	if err != nil {
		return nil, h.readException(err)
	}
	if len(keys.RowFilter) > 0 {
		return nil, h.readException(table.Invalidf("get_paged_slice takes no row_filter"))
	}
	r, err := h.parseKeyRange(ctx, keys)
	if err != nil {
		return nil, h.readException(err)
	}
	rows, err := h.scanColumns(ctx, def, query, r, startColumn)
	return rows, h.readException(err)
}

// scanColumns returns rows until they hold the query's Limit of columns in all.
func (h *handler) scanColumns(ctx context.Context, def *table.Def, query Query, r rowRange, startColumn []byte) ([]*cassandra.KeySlice, error) {
	page, columnsLeft := newPage(def, &query), query.Slice.Limit
	add := func(row table.Row) error {
		count, cells := page.measure(row.Cells, columnsLeft)
		columnsLeft -= count
		return page.add(row.Key, cells)
	}
	resumed, err := h.resumeRow(ctx, query, r, startColumn)
	if err == nil && resumed.Key != nil {
		err = add(resumed)
	}
	if err != nil || columnsLeft == 0 {
		return page.rows, err
	}
	query.Slice.Limit = columnsLeft
	for row, err := range h.rows(ctx, query, r, 0) {
		if err == nil && !bytes.Equal(row.Key, resumed.Key) {
			err = add(row)
		}
		if err != nil || columnsLeft == 0 {
			return page.rows, err
		}
	}
	return page.rows, nil
}

// resumeRow reads the first row of a range from startColumn on. It returns the
// zero Row if there is nothing to resume. That includes a range whose first key
// has no row any more, as the row after it must not lose its first columns.
func (h *handler) resumeRow(ctx context.Context, query Query, r rowRange, startColumn []byte) (table.Row, error) {
	if len(startColumn) == 0 {
		return table.Row{}, nil
	}
	query.Slice.Ranges = []table.Range{{Low: startColumn}}
	for row, err := range h.rows(ctx, query, r, 1) {
		if err != nil || len(r.firstKey) == 0 || bytes.Equal(row.Key, r.firstKey) {
			return row, err
		}
	}
	return table.Row{}, nil
}

// page is the reply to a scan. It grows as rows arrive, since a count often
// just means "all".
type page struct {
	reply
	rows []*cassandra.KeySlice
}

func newPage(def *table.Def, query *Query) *page {
	return &page{newReply(def, query), []*cassandra.KeySlice{}}
}

func (p *page) add(key []byte, cells []table.Cell) error {
	results, err := p.results(key, cells)
	if err == nil {
		p.rows = append(p.rows, &cassandra.KeySlice{Key: key, Columns: results})
	}
	return err
}
