package salvage

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/acazoo/acazoo/internal/load"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
)

// Replay writes an edit again, with its timestamps, so that doing it twice is as once. into
// names another table for it, unless it is zero.
func Replay(ctx context.Context, router *route.Router, w *load.Writer, edit Edit, into table.Name) error {
	m := table.Mutation{Table: cmp.Or(into, edit.Def.Name), Key: edit.Key, Deletes: edit.Deletes}
	if m.Table == (table.Name{}) {
		return fmt.Errorf("the log does not tell the name of table %s: give one with --into", NameOf(edit.Def))
	}
	def, err := router.Table(ctx, m.Table)
	if err != nil {
		return fmt.Errorf("the cluster has no table %s: create it, or name another with --into", m.Table)
	}
	if def.ValueType.IsCounter() {
		return fmt.Errorf("%s holds counters, whose totals cannot be written again: select another table with --table", m.Table)
	}
	for _, cell := range edit.Cells {
		if put, live := load.Again(cell, time.Now()); live {
			m.Puts = append(m.Puts, put)
		} else { // it still hides what it had replaced
			m.Deletes = append(m.Deletes, table.Delete{Super: cell.Super, Name: cell.Name, Timestamp: put.Timestamp})
		}
	}
	if err := def.CheckMutation(&m); err != nil {
		return err
	}
	return w.Add(ctx, m)
}
