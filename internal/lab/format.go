package lab

import (
	"fmt"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/config"
)

// NoFigure fills a cell that has nothing to say.
const NoFigure = "-"

// NewTable returns one without rows.
func NewTable(title string, columns ...string) bench.Table {
	return bench.Table{Title: title, Columns: columns}
}

// Row formats cells, with durations in milliseconds and rates as whole numbers.
func Row(cells ...any) []string {
	formatted := make([]string, len(cells))
	for i, cell := range cells {
		switch cell := cell.(type) {
		case time.Duration:
			formatted[i] = fmt.Sprintf("%.2f", cell.Seconds()*1000)
		case float64:
			formatted[i] = fmt.Sprintf("%.0f", cell)
		default:
			formatted[i] = fmt.Sprint(cell)
		}
	}
	return formatted
}

// Ratio formats a figure as a multiple of another.
func Ratio[T float64 | time.Duration](figure, base T) string {
	if base == 0 {
		return NoFigure
	}
	return fmt.Sprintf("%.2fx", float64(figure)/float64(base))
}

// Percent formats a share of one.
func Percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

// Mebibytes formats a size, without its unit.
func Mebibytes(bytes int64) string { return fmt.Sprintf("%.1f", float64(bytes)/float64(config.MiB)) }

// Seconds formats a long duration, without its unit.
func Seconds(d time.Duration) string { return fmt.Sprintf("%.1f", d.Seconds()) }
