package cli

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/admin"
	"github.com/acazoo/acazoo/internal/exchange"
	"github.com/acazoo/acazoo/internal/folder"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/plural"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

func exportCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "export KEYSPACE.TABLE [FILE]",
		Short: "Write a table as JSON Lines or CSV, to a file or to standard output",
		Long: `Write a table as JSON Lines or CSV, to a file or to standard output. JSON Lines keep binary data,
timestamps and expiry. CSV is for spreadsheets, and has an apostrophe before what those would take for a formula.`,
		Example: "  acazoo export demo.users users.jsonl\n  acazoo export demo.users --format csv",
		Args:    arguments(1, 2),
	}
	formatOf := formatFlag(withJSON(cmd), jsonlFormat)
	return onRows(cmd, func(ctx context.Context, router *route.Router, rows route.Rows, args []string) error {
		file := append(args, "-")[1]
		def, err := findTable(ctx, router, args[0])
		format, failure := formatOf(file)
		if err = cmp.Or(err, failure); err != nil {
			return err
		}
		if file == "-" && format == csvFormat && wantsJSON(cmd) {
			return errors.New("standard output can take CSV or --json: name a file")
		}
		var count int64
		write := func(out io.Writer, progress admin.Progress) (err error) {
			count, err = exportTable(ctx, exchange.Table{Rows: rows, Def: def, Tabs: strings.EqualFold(filepath.Ext(file), ".tsv"), Progress: exportProgress(router.Cluster().Partitioner, progress)}, format, out)
			return err
		}
		if file == "-" && isTerminal(cmd.OutOrStdout()) {
			return write(cmd.OutOrStdout(), func(string, int64, int64) {})
		}
		err = withProgress(cmd, func(progress admin.Progress) error {
			if file == "-" {
				return write(cmd.OutOrStdout(), progress)
			}
			return folder.Replace(file, func(out io.Writer) error {
				if format == csvFormat { // without it, Excel takes the file for a code page
					fmt.Fprint(out, "\ufeff")
				}
				return write(out, progress)
			})
		})
		if err != nil || file == "-" {
			return err
		}
		return report(cmd, map[string]any{"rows": count}, "%s exported", plural.Of(count, "row"))
	})
}

// exportProgress goes by the tokens, where those are spread evenly.
func exportProgress(p ring.Partitioner, progress admin.Progress) func(key []byte) {
	const steps = 1000
	var rows, done int64
	return func(key []byte) {
		if rows++; rows%steps != 1 {
			return
		}
		if p.Hashed() {
			done = int64(steps * layout.ShareOf(ring.Range{End: p.Token(key)}))
		}
		progress(fmt.Sprintf("exporting: %d rows read", rows), done, steps)
	}
}

func exportTable(ctx context.Context, t exchange.Table, format string, out io.Writer) (rows int64, err error) {
	if format == csvFormat {
		return t.WriteCSV(ctx, out)
	}
	var key []byte
	buffered := bufio.NewWriter(out)
	err = t.Each(ctx, func(row table.Row) error {
		if !bytes.Equal(row.Key, key) {
			key, rows = row.Key, rows+1
		}
		return printJSON(buffered, exchange.JSONLine(t.Def, row))
	})
	return rows, cmp.Or(err, buffered.Flush())
}
