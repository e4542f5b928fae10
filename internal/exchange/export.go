package exchange

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
)

// pageColumns is how much of a row is read at once, unless that proves too large.
const pageColumns = 4096

// Table is one to export.
type Table struct {
	Rows route.Rows
	Def  *table.Def
	// Tabs separates the fields of CSV by those.
	Tabs bool
	// Progress is told of each row's key.
	Progress func(key []byte)
}

// Each visits the rows that have any cells, in ring order. A wide one comes in several parts.
func (t Table) Each(ctx context.Context, visit func(table.Row) error) error {
	var last []byte
	limit := pageColumns
scanning:
	for {
		for row, err := range t.Rows.Scan(ctx, native.Scan{Table: t.Def.Name, From: last, Slice: table.Slice{Limit: limit}}) {
			switch {
			case errors.Is(err, fault.ErrReplyTooLarge) && limit > 1:
				limit /= 8
				continue scanning
			case err != nil:
				return err
			case len(row.Cells) == 0 || bytes.Equal(row.Key, last):
				continue
			}
			last = row.Key
			t.Progress(last)
			if err := t.eachPart(ctx, row, limit, visit); err != nil {
				return err
			} else if limit < pageColumns && native.RowBytes(row) < native.MaxPageBytes { // the large rows have passed
				limit *= 8
				continue scanning
			}
		}
		return nil
	}
}

func (t Table) eachPart(ctx context.Context, row table.Row, limit int, visit func(table.Row) error) error {
	nameOf := func(c table.Cell) []byte {
		if t.Def.Super {
			return c.Super
		}
		return c.Name
	}
	// A part that may be full is followed by one from its last name on.
	for more := len(row.Cells) >= limit; len(row.Cells) > 0; {
		if err := visit(row); err != nil || !more {
			return err
		}
		from := nameOf(row.Cells[len(row.Cells)-1])
		read := native.Read{Table: t.Def.Name, Keys: [][]byte{row.Key}, Slice: table.Slice{Ranges: []table.Range{{Low: from}}, Limit: limit + 1}}
		found, err := t.Rows.Read(ctx, read, 0)
		for errors.Is(err, fault.ErrReplyTooLarge) && read.Slice.Limit > 2 {
			read.Slice.Limit = 1 + max(read.Slice.Limit/8, 1)
			found, err = t.Rows.Read(ctx, read, 0)
		}
		if errors.Is(err, fault.ErrReplyTooLarge) && isText(t.Def.Comparator) { // the next column may fit on its own
			read.Slice = table.Slice{Ranges: []table.Range{{Low: append(slices.Clip(from), 0)}}, Limit: 1}
			found, err = t.Rows.Read(ctx, read, 0)
		}
		if err != nil {
			return fmt.Errorf("row %.64q: %w", format(t.Def.KeyType, row.Key), err)
		}
		more = len(found[0].Cells) >= read.Slice.Limit
		row.Cells = slices.DeleteFunc(found[0].Cells, func(c table.Cell) bool { return t.Def.Comparator.Compare(nameOf(c), from) == 0 })
	}
	return nil
}
