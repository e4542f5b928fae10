package cli

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/admin"
	"github.com/acazoo/acazoo/internal/exchange"
	"github.com/acazoo/acazoo/internal/plural"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/textfile"
)

const csvFormat, jsonlFormat = "csv", "jsonl"

// formatFlag adds --format, and returns a way to settle it. That is empty if nothing tells.
func formatFlag(cmd *cobra.Command, otherwise string) func(file string) (string, error) {
	named := cmd.Flags().String("format", "", "csv or jsonl (default: by the file's name, or else "+otherwise+")")
	return func(file string) (string, error) {
		if format := strings.ToLower(*named); format == csvFormat || format == jsonlFormat {
			return format, nil
		} else if format != "" {
			return "", fmt.Errorf("--format is csv or jsonl, not %q", *named)
		}
		formats := map[string]string{".csv": csvFormat, ".tsv": csvFormat, ".jsonl": jsonlFormat, ".ndjson": jsonlFormat, ".json": jsonlFormat}
		return formats[strings.ToLower(filepath.Ext(file))], nil
	}
}

func importCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import KEYSPACE.TABLE [FILE]",
		Short: "Write the rows of a CSV or JSON Lines file, or of standard input",
		Long: `Write the rows of a CSV or JSON Lines file, or of standard input. CSV needs a header, whose first
field stands for the keys. It stops at a bad line, after writing all that are above it.`,
		Example: "  acazoo import demo.users users.csv\n  acazoo import demo.users users.csv --key-field email --encoding windows-1252\n  acazoo import demo.users < users.jsonl",
		Args:    arguments(1, 2),
	}
	var options exchange.CSVOptions
	formatOf := formatFlag(withJSON(cmd), "by its content")
	encoding := cmd.Flags().String("encoding", "", "the file's, if it is neither UTF-8 nor UTF-16")
	anew := cmd.Flags().Bool("new-timestamps", false, "in JSON Lines, ignore the file's, so that its cells win over later writes and deletions")
	cmd.Flags().StringVar(&options.Key, "key-field", "", "in CSV, the `FIELD` that has the keys (default: the first)")
	cmd.Flags().UintVar(&options.Skip, "skip", 0, "in CSV, pass over so many `LINES` first")
	cmd.Flags().Func("delimiter", "in CSV, the `CHARACTER` between fields, or tab (default: found out)", func(text string) error {
		characters := []rune(strings.NewReplacer("tab", "\t", `\t`, "\t").Replace(text))
		if len(characters) != 1 || strings.ContainsAny(text, "\"\r\n\ufffd") {
			return errors.New("give one character")
		}
		options.Delimiter = characters[0]
		return nil
	})
	return onRows(cmd, func(ctx context.Context, router *route.Router, rows route.Rows, args []string) error {
		file, in, size := append(args, "-")[1], cmd.InOrStdin(), int64(0)
		def, err := findTable(ctx, router, args[0])
		format, failure := formatOf(file)
		if err = cmp.Or(err, failure); err != nil {
			return err
		}
		if file != "-" {
			opened, err := os.Open(file)
			if err != nil {
				return err
			}
			defer func() { _ = opened.Close() }()
			if info, err := opened.Stat(); err == nil {
				size = info.Size()
			}
			in = opened
		}
		var written int64
		err = withProgress(cmd, func(progress admin.Progress) error {
			text, err := textfile.NewReader(&input{ctx: ctx, source: in, report: func(read int64) { progress("importing "+mebibytes(read), read, size) }}, *encoding)
			if err != nil {
				return err
			}
			var source exchange.Source = exchange.NewJSONLines(text, def, *anew)
			if start := bytes.TrimSpace(textfile.Sample(text)); format == csvFormat || format == "" && len(start) > 0 && start[0] != '{' {
				if source, err = exchange.NewCSV(text, def, options); err != nil {
					return err
				}
			}
			written, err = exchange.Import(ctx, rows, def, source)
			return err
		})
		if err != nil && file != "-" {
			return fmt.Errorf("%s: %w", file, err)
		} else if err != nil {
			return err
		}
		return report(cmd, map[string]any{"written": written}, "%s written", plural.Of(written, "row"))
	})
}
