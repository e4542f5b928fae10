package bench

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/acazoo/acazoo/internal/visible"
)

// Report presents runs. Text and HTML show the notes, the tables, and then a
// summary of the runs.
type Report struct {
	Title  string   `json:"title"`
	Notes  []string `json:"notes,omitempty"`
	Tables []Table  `json:"tables,omitempty"`
	Runs   []Result `json:"runs"`
}

// Table is figures that are already formatted.
type Table struct {
	Title   string     `json:"title"`
	Columns []string   `json:"columns"`
	Rows    [][]string `json:"rows"`
}

// WriteJSON writes the whole report on one line.
func (r Report) WriteJSON(out io.Writer) error {
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	return encoder.Encode(r)
}

// WriteText writes the report for a terminal, without timelines and marks.
func (r Report) WriteText(out io.Writer) error {
	var text strings.Builder
	for _, line := range slices.Concat([]string{r.Title}, r.Notes) {
		fmt.Fprintln(&text, visible.Escape(line))
	}
	for _, table := range r.allTables() {
		fmt.Fprintf(&text, "\n%s\n", visible.Escape(table.Title))
		grid := tabwriter.NewWriter(&text, 0, 0, 2, ' ', 0)
		for _, row := range slices.Concat([][]string{table.Columns}, table.Rows) {
			cells := make([]string, len(row))
			for i, cell := range row {
				cells[i] = visible.Escape(cell)
			}
			fmt.Fprintf(grid, "  %s\n", strings.Join(cells, "\t"))
		}
		_ = grid.Flush() // a Builder does not fail
	}
	_, err := io.WriteString(out, text.String())
	return err
}

func (r Report) allTables() []Table {
	totals := Table{Title: "Throughput", Columns: []string{"run", "seconds", "operations", "ops/s", "errors", "wrong", "unstarted", "longest gap ms"}}
	latencies := Table{Title: "Latency in ms", Columns: []string{"run", "operation", "count", "p50", "p95", "p99", "p99.9", "max"}}
	failures := Table{Title: "First errors", Columns: []string{"run", "error"}}
	for _, run := range r.Runs {
		totals.add(run.Name, fmt.Sprintf("%.1f", run.Elapsed.Seconds()), run.Operations, fmt.Sprintf("%.0f", run.Throughput),
			run.Errors, run.WrongValues, run.Unstarted, run.LongestGap)
		addLatency := func(operation string, l Latency) {
			latencies.add(run.Name, operation, l.Count, l.P50, l.P95, l.P99, l.P999, l.Max)
		}
		for _, operation := range slices.Sorted(maps.Keys(run.ByOperation)) {
			addLatency(operation, run.ByOperation[operation])
		}
		if run.Latency.Count > 0 && (len(run.ByOperation) != 1 || run.Unstarted > 0) {
			addLatency("all", run.Latency)
		}
		if run.FirstError != "" {
			failures.add(run.Name, run.FirstError)
		}
	}
	summary := slices.DeleteFunc([]Table{totals, latencies, failures}, func(t Table) bool { return len(t.Rows) == 0 })
	return slices.Concat(r.Tables, summary)
}

// add appends a row, with durations in milliseconds.
func (t *Table) add(cells ...any) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		if duration, ok := cell.(time.Duration); ok {
			cell = fmt.Sprintf("%.2f", milliseconds(duration))
		}
		row[i] = fmt.Sprint(cell)
	}
	t.Rows = append(t.Rows, row)
}

func milliseconds(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
