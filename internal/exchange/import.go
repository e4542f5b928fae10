// Package exchange reads and writes tables as CSV and JSON Lines. docs/import-export.md has the forms.
package exchange

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/acazoo/acazoo/internal/load"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/plural"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
)

// maxLineBytes limits a line of JSON or a record of CSV. A value may double in hex.
const maxLineBytes = 2*native.MaxValueBytes + 1<<20

var errLongLine = fmt.Errorf("it has over %d MiB, perhaps for want of a closing quote", maxLineBytes>>20)

var errNotUTF8 = errors.New("it is not text in the expected encoding: save the file as UTF-8, or name its encoding with --encoding, such as windows-1252")

// Source is a file's rows. Next returns the number of a line, also with an error, and at the end io.EOF.
type Source interface {
	Next() (m table.Mutation, line int, err error)
}

// Import writes a source's rows in their order. Before it fails on a bad line, it writes all that are above.
func Import(ctx context.Context, rows route.Rows, def *table.Def, source Source) (written int64, err error) {
	w := load.Writer{Rows: rows}
	// unsure is the first line that is not known to be written.
	unsure := 0
	for {
		m, line, bad := source.Next()
		if m.Table = def.Name; bad == nil {
			_, bad = native.WriteBytes([]table.Mutation{m})
			bad = cmp.Or(bad, def.CheckMutation(&m))
		}
		before := w.Written
		if unsure = cmp.Or(unsure, line); bad != nil {
			err = w.Flush(ctx)
		} else if len(m.Puts)+len(m.Adds) > 0 {
			err = w.Add(ctx, m)
		}
		switch {
		case err != nil:
			return w.Written, fmt.Errorf("%w; %s written above line %d, and perhaps some later ones", err, plural.Of(w.Written, "row"), unsure)
		case errors.Is(bad, io.EOF):
			return w.Written, nil
		case bad != nil:
			return w.Written, fmt.Errorf("line %d: %w; %s written above it", line, bad, plural.Of(w.Written, "row"))
		case w.Written > before:
			unsure = line
		}
	}
}

// addCell adds a column to a row. In a counter table its value is added to what is there.
func addCell(m *table.Mutation, def *table.Def, put table.Put) {
	if def.ValueType.IsCounter() {
		m.Adds = append(m.Adds, table.Add{Super: put.Super, Name: put.Name, Delta: table.Cell{Value: put.Value}.Count()})
	} else {
		m.Puts = append(m.Puts, put)
	}
}
