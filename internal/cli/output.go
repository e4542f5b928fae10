package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
	"unicode/utf16"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/internal/visible"
)

func jsonFlag(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("json", false, "print JSON")
}

func wantsJSON(cmd *cobra.Command) bool { return cmd.Flag("json").Value.String() == "true" }

// withJSON gives a command the flag by which report goes.
func withJSON(cmd *cobra.Command) *cobra.Command {
	jsonFlag(cmd)
	return cmd
}

// report prints a command's result: as JSON, or as a line of text.
func report(cmd *cobra.Command, result any, format string, args ...any) error {
	if wantsJSON(cmd) {
		return printJSON(cmd.OutOrStdout(), result)
	}
	_, err := fmt.Fprintf(cmd.OutOrStdout(), format+"\n", args...)
	return err
}

// printJSON prints a value on one line, with all that a terminal would act on escaped.
func printJSON(out io.Writer, value any) error {
	var line bytes.Buffer
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return err
	}
	escaped := make([]byte, 0, line.Len())
	for _, r := range line.String() {
		if r < 0x7f || visible.Rune(r) {
			escaped = utf8.AppendRune(escaped, r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			escaped = fmt.Appendf(escaped, `\u%04x`, unit)
		}
	}
	_, err := out.Write(escaped)
	return err
}

// grid prints aligned columns, a screenful or so at a time to bound its memory.
type grid struct {
	writer *tabwriter.Writer
	lines  int
}

func newGrid(out io.Writer, headings ...any) *grid {
	g := &grid{writer: tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)}
	g.line(headings...)
	return g
}

func (g *grid) line(fields ...any) {
	texts := make([]string, len(fields))
	for i, field := range fields {
		texts[i] = visible.Escape(fmt.Sprint(field))
	}
	fmt.Fprintln(g.writer, strings.TrimRight(strings.Join(texts, "\t"), "\t"))
	if g.lines++; g.lines%1000 == 0 {
		_ = g.flush() // a lasting error shows in the last flush too
	}
}

func (g *grid) flush() error { return g.writer.Flush() }

func mebibytes(bytes int64) string { return fmt.Sprintf("%.1f MiB", float64(bytes)/(1<<20)) }
