package exchange

import (
	"bytes"
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/acazoo/acazoo/table"
)

// maxCSVColumns is about what spreadsheets take.
const maxCSVColumns = 16_000

// emptyValue stands for one of no bytes, since an empty field stands for none.
const emptyValue = "0x"

// WriteCSV reads the table twice, first for the names of its columns, and returns the number of
// rows. No field is one that a spreadsheet would take for a formula.
func (t Table) WriteCSV(ctx context.Context, out io.Writer) (rows int64, err error) {
	names, err := t.columnNames(ctx)
	if err != nil {
		return 0, err
	}
	w, record := csv.NewWriter(out), []string{"key"}
	defer w.Flush() // also after a failure, the output ends with a whole record
	if t.Tabs {
		w.Comma = '\t'
	}
	for _, name := range names {
		text := format(t.Def.Comparator, name)
		if text != strings.TrimSpace(text) { // a header's fields are trimmed
			text = inHex(name)
		}
		record = append(record, defuse(text))
	}
	var key []byte
	err = t.Each(ctx, func(row table.Row) (err error) {
		if !bytes.Equal(row.Key, key) {
			err, key, rows = w.Write(record), row.Key, rows+1
			clear(record)
			record[0] = defuse(format(t.Def.KeyType, key))
		}
		for _, cell := range row.Cells {
			i, known := slices.BinarySearchFunc(names, cell.Name, t.Def.Comparator.Compare)
			if !known {
				return errors.New("the table has gained a column meanwhile: export it again, or as JSON Lines")
			}
			text := format(t.Def.ValueTypeOf(cell.Name), cell.Value)
			if text == emptyValue {
				text = inHex(cell.Value)
			}
			record[1+i] = cmp.Or(defuse(text), emptyValue)
		}
		return err
	})
	if err != nil {
		return rows, err
	}
	return rows, w.WriteAll([][]string{record})
}

func (t Table) columnNames(ctx context.Context) (names [][]byte, err error) {
	if t.Def.Super {
		return nil, errSuperCSV
	}
	err = t.Each(ctx, func(row table.Row) error {
		for _, cell := range row.Cells {
			if i, known := slices.BinarySearchFunc(names, cell.Name, t.Def.Comparator.Compare); !known {
				names = slices.Insert(names, i, bytes.Clone(cell.Name))
			}
		}
		if len(names) > maxCSVColumns {
			return fmt.Errorf("the table has over %d column names, which is too many for CSV: use JSON Lines", maxCSVColumns)
		}
		return nil
	})
	return names, err
}
