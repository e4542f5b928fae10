package client

import (
	"bytes"
	"context"
	"iter"
	"slices"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// ReadOption changes how one read is made.
type ReadOption struct {
	timeline bool
}

// Timeline lets any replica answer, even the last one left, so the answer may be
// out of date. It is never older than what this Client has already read from, or
// written to, the same group: a replica that lacks that does not answer.
func Timeline() ReadOption { return ReadOption{timeline: true} }

func freshness(options []ReadOption) native.Freshness {
	return native.Freshness{Timeline: slices.Contains(options, Timeline())}
}

// Get reads one column of a standard table, or fails with ErrNotFound. The
// Version of the cell that it then returns is Absent.
func (t *Table) Get(ctx context.Context, key, column []byte, options ...ReadOption) (table.Cell, error) {
	cells, err := t.GetSlice(ctx, key, table.Slice{Names: [][]byte{column}}, options...)
	switch {
	case err != nil:
		return table.Cell{}, err
	case len(cells) == 0:
		return table.Cell{}, ErrNotFound
	case len(cells[0].Super) > 0:
		return table.Cell{}, table.Invalidf("%s is a super table: use GetSlice", t.name)
	}
	return cells[0], nil
}

// GetSlice reads columns of one row, from one moment. A missing row has none.
func (t *Table) GetSlice(ctx context.Context, key []byte, slice table.Slice, options ...ReadOption) ([]table.Cell, error) {
	rows, err := t.GetRows(ctx, [][]byte{key}, slice, options...)
	if err != nil {
		return nil, err
	}
	return rows[0].Cells, nil
}

// GetRows reads the same slice of several rows, asking their groups in parallel.
// It returns a row for each key, in their order.
func (t *Table) GetRows(ctx context.Context, keys [][]byte, slice table.Slice, options ...ReadOption) ([]table.Row, error) {
	return t.client.router.Read(ctx, native.Read{Table: t.name, Keys: keys, Slice: slice, Freshness: freshness(options)}, 0)
}

// Scan says which rows to read, and what of each. The zero value is everything.
type Scan struct {
	// From and To are the first and the last key, in ring order. That is the order
	// of the keys themselves only with the ordered partitioner. Empty is open.
	From, To []byte
	Slice    table.Slice
	// Where holds filters that a row must all pass. One for equality on an indexed
	// column spares reading the other rows.
	Where []table.Filter
	// Limit, unless zero, is the most rows to yield. It spares fetching more than that.
	Limit int
}

// Scan yields the rows of which the slice selects anything, in ring order. It
// fetches them a page at a time, each page from one moment. An error ends it.
func (t *Table) Scan(ctx context.Context, scan Scan, options ...ReadOption) iter.Seq2[table.Row, error] {
	return func(yield func(table.Row, error) bool) {
		partitioner := t.client.router.Cluster().Partitioner
		request := native.Scan{Table: t.name, Slice: scan.Slice, From: scan.From, Where: scan.Where, Freshness: freshness(options)}
		request.Span.End = partitioner.Token(scan.To)
		request.PageRows = scan.Limit
		left := scan.Limit
		for row, err := range t.client.router.Scan(ctx, request) {
			// Keys with the same token sort as bytes.
			if len(scan.To) > 0 && bytes.Compare(row.Key, scan.To) > 0 && partitioner.Token(row.Key) == request.Span.End {
				return
			}
			if err == nil && len(row.Cells) == 0 {
				continue
			}
			if left--; !yield(row, err) || left == 0 {
				return
			}
		}
	}
}
