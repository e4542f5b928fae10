package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
	"unicode"
	"unicode/utf8"

	"github.com/spf13/cobra"
)

func jsonFlag(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("json", false, "print JSON")
}

// printJSON prints a value on one line.
func printJSON(out io.Writer, value any) error {
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(value)
}

// printable escapes whatever a terminal would act on and not show.
func printable(text string) string {
	if utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsGraphic(r) }) {
		return text
	}
	return strconv.QuoteToGraphic(text)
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
		texts[i] = printable(fmt.Sprint(field))
	}
	fmt.Fprintln(g.writer, strings.TrimRight(strings.Join(texts, "\t"), "\t"))
	if g.lines++; g.lines%1000 == 0 {
		_ = g.flush() // a lasting error shows in the last flush too
	}
}

func (g *grid) flush() error { return g.writer.Flush() }
