package cli

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
)

// sliceFlags adds the flags that select columns, and returns a way to read
// them together with a list of column names.
func sliceFlags(cmd *cobra.Command) func(*table.Def, []string) (table.Slice, *parser) {
	super := superFlag(cmd)
	low := cmd.Flags().String("low", "", "the lowest `COLUMN` to show")
	high := cmd.Flags().String("high", "", "the highest `COLUMN` to show")
	reversed := cmd.Flags().Bool("reverse", false, "start from the highest column")
	limit := cmd.Flags().Int("columns", 0, "the most columns to show of a row (default: all)")
	return func(def *table.Def, names []string) (table.Slice, *parser) {
		p := newParser(def, *super)
		slice := table.Slice{Super: p.super, Reversed: *reversed, Limit: *limit}
		if *low != "" || *high != "" {
			slice.Ranges = []table.Range{{Low: p.bound(*low), High: p.bound(*high)}}
		}
		for _, name := range names {
			slice.Names = append(slice.Names, p.name(name))
		}
		return slice, p
	}
}

func timelineFlag(cmd *cobra.Command) *native.Freshness {
	freshness := &native.Freshness{}
	cmd.Flags().BoolVar(&freshness.Timeline, "timeline", false, "accept an answer from any replica, which may be out of date")
	return freshness
}

func getCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "get KEYSPACE.TABLE KEY [COLUMN...]",
		Short:   "Read a row, or columns of it",
		Long:    "Read a row, or columns of it. It fails if there is nothing to show.",
		Example: "  acazoo get demo.users ada\n  acazoo get demo.readings porch --reverse --columns 10 --json",
		Args:    arguments(2, -1),
	}
	readSlice, freshness, asJSON := sliceFlags(cmd), timelineFlag(cmd), jsonFlag(cmd)
	return onRows(cmd, func(ctx context.Context, router *route.Router, rows route.Rows, args []string) error {
		def, err := findTable(ctx, router, args[0])
		if err != nil {
			return err
		}
		slice, p := readSlice(def, args[2:])
		read := native.Read{Table: def.Name, Keys: [][]byte{p.key(args[1])}, Slice: slice, Freshness: *freshness}
		if p.err != nil {
			return p.err
		}
		found, err := rows.Read(ctx, read, 0)
		if err != nil {
			return err
		}
		if len(found[0].Cells) == 0 {
			return fmt.Errorf("found nothing in row %q of %s", args[1], def.Name)
		}
		printer := newRowPrinter(cmd.OutOrStdout(), def, *asJSON)
		return errors.Join(printer.print(found[0]), printer.flush())
	})
}

func scanCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "scan KEYSPACE.TABLE [COLUMN...]",
		Short:   "Read a table's rows",
		Long:    "Read a table's rows, in ring order. That is the order of their keys only with the ordered partitioner.",
		Example: "  acazoo scan demo.users\n  acazoo scan demo.users born --from ada --limit 100 --json",
		Args:    arguments(1, -1),
	}
	readSlice, freshness, asJSON := sliceFlags(cmd), timelineFlag(cmd), jsonFlag(cmd)
	from := cmd.Flags().String("from", "", "the `KEY` to start at")
	limit := cmd.Flags().Uint("limit", 0, "the most rows to show (default: all)")
	return onRows(cmd, func(ctx context.Context, router *route.Router, rows route.Rows, args []string) error {
		def, err := findTable(ctx, router, args[0])
		if err != nil {
			return err
		}
		slice, p := readSlice(def, args[1:])
		scan := native.Scan{Table: def.Name, Slice: slice, Freshness: *freshness}
		if *from != "" {
			scan.From = p.key(*from)
		}
		if p.err != nil {
			return p.err
		}
		printer, shown := newRowPrinter(cmd.OutOrStdout(), def, *asJSON), uint(0)
		for row, err := range rows.Scan(ctx, scan) {
			if err == nil && len(row.Cells) > 0 {
				shown++
				err = printer.print(row)
			}
			if err != nil || *limit > 0 && shown == *limit {
				return errors.Join(err, printer.flush())
			}
		}
		return printer.flush()
	})
}

// rowPrinter shows rows by their table's types: as a grid, or as one JSON object each.
type rowPrinter struct {
	out  io.Writer
	def  *table.Def
	grid *grid
}

type printedCell struct {
	Super     string      `json:"super,omitempty"`
	Name      string      `json:"name"`
	Value     string      `json:"value"`
	Timestamp int64       `json:"timestamp"`
	TTL       int32       `json:"ttl,omitempty"`
	Version   table.Stamp `json:"version"`
}

func newRowPrinter(out io.Writer, def *table.Def, asJSON bool) rowPrinter {
	if asJSON {
		return rowPrinter{out: out, def: def}
	}
	return rowPrinter{out, def, newGrid(out, "KEY", "COLUMN", "VALUE")}
}

func (p rowPrinter) print(row table.Row) error {
	key, cells := p.def.KeyType.Format(row.Key), make([]printedCell, len(row.Cells))
	for i, c := range row.Cells {
		cell := printedCell{Value: p.def.ValueTypeOf(c.Name).Format(c.Value), Timestamp: c.Timestamp, TTL: c.TTL, Version: c.Version}
		if p.def.Super {
			cell.Super, cell.Name = p.def.Comparator.Format(c.Super), p.def.Subcomparator.Format(c.Name)
		} else {
			cell.Name = p.def.Comparator.Format(c.Name)
		}
		cells[i] = cell
	}
	if p.grid == nil {
		return printJSON(p.out, struct {
			Key     string        `json:"key"`
			Columns []printedCell `json:"columns"`
		}{key, cells})
	}
	for _, cell := range cells {
		if p.def.Super {
			cell.Name = cell.Super + " / " + cell.Name
		}
		p.grid.line(key, cell.Name, cell.Value)
	}
	return nil
}

func (p rowPrinter) flush() error {
	if p.grid == nil {
		return nil
	}
	return p.grid.flush()
}
