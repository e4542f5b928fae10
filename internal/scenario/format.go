package scenario

import (
	"fmt"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/config"
)

// noFigure fills a cell that has nothing to say.
const noFigure = "-"

func newTable(title string, columns ...string) bench.Table {
	return bench.Table{Title: title, Columns: columns}
}

// row formats cells, with durations in milliseconds and rates as whole numbers.
func row(cells ...any) []string {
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

func ratio[T float64 | time.Duration](figure, base T) string {
	if base == 0 {
		return noFigure
	}
	return fmt.Sprintf("%.2fx", float64(figure)/float64(base))
}

func percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }

func mebibytes(bytes int64) string { return fmt.Sprintf("%.1f", float64(bytes)/float64(config.MiB)) }
