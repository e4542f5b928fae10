package thriftapi

import (
	"bytes"
	"context"
	"iter"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// rowRange is the rows that a scan visits. Unlike a Span, it may wrap round the
// ring, and may end at a key.
type rowRange struct {
	partitioner ring.Partitioner
	// The range wraps if start is not below end, unless end is open.
	start, end ring.Token
	// firstKey and lastKey are included, and open if empty. The token of lastKey
	// is end. Neither comes with a start.
	firstKey, lastKey []byte
	where             []table.Filter
}

func (h *handler) parseKeyRange(ctx context.Context, keys *cassandra.KeyRange) (r rowRange, err error) {
	switch {
	case keys.IsSetStartKey() == keys.IsSetStartToken():
		return r, table.Invalidf("a key range needs exactly one of start_key and start_token")
	case keys.IsSetEndKey() == keys.IsSetEndToken():
		return r, table.Invalidf("a key range needs exactly one of end_key and end_token")
	case keys.IsSetStartToken() && keys.IsSetEndKey():
		return r, table.Invalidf("a key range that starts at a token must end at a token")
	case keys.Count <= 0:
		return r, table.Invalidf("the count %d of a key range is not positive", keys.Count)
	case keys.IsSetStartToken():
		r, err = h.parseTokenRange(ctx, *keys.StartToken, *keys.EndToken)
	default:
		r, err = h.parseRangeFromKey(ctx, keys)
	}
	if err == nil {
		r.where, err = parseFilters(keys.RowFilter)
	}
	return r, err
}

func (h *handler) parseTokenRange(ctx context.Context, start, end string) (r rowRange, err error) {
	if r.partitioner, err = h.partitioner(ctx); err != nil {
		return r, err
	}
	if r.start, err = parseToken(r.partitioner, start); err != nil {
		return r, err
	}
	r.end, err = parseToken(r.partitioner, end)
	return r, err
}

func (h *handler) parseRangeFromKey(ctx context.Context, keys *cassandra.KeyRange) (r rowRange, err error) {
	if r.partitioner, err = h.partitioner(ctx); err != nil {
		return r, err
	}
	r.firstKey, r.lastKey, r.end = keys.StartKey, keys.EndKey, r.partitioner.Token(keys.EndKey)
	if keys.IsSetEndToken() {
		if r.end, err = parseToken(r.partitioner, *keys.EndToken); err != nil {
			return r, err
		}
	}
	if r.end != "" && r.partitioner.Token(r.firstKey) > r.end {
		return r, table.Invalidf("the start key lies after the end of the range, in the order of the %s partitioner", r.partitioner)
	}
	return r, nil
}

func parseToken(partitioner ring.Partitioner, text string) (ring.Token, error) {
	token, err := partitioner.ParseToken(text)
	if err != nil {
		return "", table.Invalidf("%w", err)
	}
	return token, nil
}

var operators = map[cassandra.IndexOperator]table.Operator{
	cassandra.IndexOperator_EQ:  table.Equal,
	cassandra.IndexOperator_GTE: table.AtLeast,
	cassandra.IndexOperator_GT:  table.Above,
	cassandra.IndexOperator_LTE: table.AtMost,
	cassandra.IndexOperator_LT:  table.Below,
}

func parseFilters(expressions []*cassandra.IndexExpression) (filters []table.Filter, err error) {
	for _, e := range expressions {
		operator, known := operators[e.Op]
		if !known {
			return nil, table.Invalidf("there is no filter operator %d", e.Op)
		}
		filters = append(filters, table.Filter{Name: e.ColumnName, Operator: operator, Value: e.Value})
	}
	return filters, nil
}

// pieces returns the range's tokens in order, without wrapping.
func (r *rowRange) pieces() []ring.Range {
	if r.end != "" && r.start >= r.end {
		return []ring.Range{{Start: r.start}, {End: r.end}}
	}
	return []ring.Range{{Start: r.start, End: r.end}}
}

// endsBefore tells lastKey from the higher keys that share its token.
func (r *rowRange) endsBefore(key []byte) bool {
	return len(r.lastKey) > 0 && bytes.Compare(key, r.lastKey) > 0 && r.partitioner.Token(key) == r.end
}

// rows yields the rows of a range in order, until an error. A maxRows of zero
// is no limit.
func (h *handler) rows(ctx context.Context, query Query, r rowRange, maxRows int) iter.Seq2[table.Row, error] {
	return func(yield func(table.Row, error) bool) {
		span := Span{From: r.firstKey, Where: r.where}
		yielded := 0
		for _, span.Range = range r.pieces() {
			span.MaxRows = max(maxRows-yielded, 0)
			for row, err := range h.backend.Scan(ctx, query, span) {
				if r.endsBefore(row.Key) || !yield(row, err) || err != nil {
					return
				}
				if yielded++; yielded == maxRows {
					return
				}
			}
		}
	}
}
