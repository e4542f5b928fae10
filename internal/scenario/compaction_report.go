package scenario

import (
	"fmt"
	"slices"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/lab"
)

// costColumns end every table, so that deferring work cannot pass for doing it.
var costColumns = []string{"handovers", "errors", "peak debt MiB", "end debt MiB", "end lag", "stolen CPU %", "repeats"}

func (o observation) costs() []string {
	return lab.Row(countHandovers(o.Marks), o.Errors, lab.Mebibytes(o.peakDebt), lab.Mebibytes(o.end.debt), o.end.lag, o.stolenPercent, o.repeats)
}

func (s *Compaction) newReport() bench.Report {
	return bench.Report{
		Title: "Compaction policies",
		Notes: s.notes(s.Disk, s.settings(),
			fmt.Sprintf("Each policy and workload has a fresh group of three. Saturated rates are means of --rounds %d, and other figures from one run.", s.Rounds),
			"Debt is that of the replica with the most. Lag is the log entries that the slowest has yet to apply."),
	}
}

// addTrials reports on one workload. The first trial is that of off.
func (s *Compaction) addTrials(report *bench.Report, workload string, trials []trial) {
	off := trials[0]
	add := func(title string, columns []string, figures func(trial) (observation, []string)) {
		table := lab.NewTable(fmt.Sprintf("Workload %s: %s", workload, title), slices.Concat([]string{"policy"}, columns, costColumns)...)
		for _, t := range trials {
			o, cells := figures(t)
			table.Rows = append(table.Rows, slices.Concat(lab.Row(t.policy), cells, o.costs()))
		}
		report.Tables = append(report.Tables, table)
	}
	ceiling := off.rates[0]

	if s.wants(Saturated) {
		add("saturated", []string{"ops/s", "to off", "lowest", "highest"}, func(t trial) (observation, []string) {
			return t.saturated, lab.Row(t.meanRate(), lab.Ratio(t.meanRate(), off.meanRate()), slices.Min(t.rates), slices.Max(t.rates))
		})
	}
	if s.wants(Half) {
		title := fmt.Sprintf("at %.0f ops/s, half of off's saturated rate", ceiling/2)
		add(title, []string{"p50 ms", "to off", "p99 ms", "to off", "seconds"}, func(t trial) (observation, []string) {
			own, base := t.half.Latency, off.half.Latency
			return t.half, lab.Row(own.P50, lab.Ratio(own.P50, base.P50), own.P99, lab.Ratio(own.P99, base.P99), t.half.Elapsed.Seconds())
		})
		for _, t := range trials {
			report.Runs = append(report.Runs, t.half.Result)
			if seen := countHandovers(t.half.Marks); t.policy.TakesTurns() && seen < minHandovers {
				report.Notes = append(report.Notes, fmt.Sprintf(
					"%s: the run at half rate saw only %d of the %d handovers that it waits for.", t.half.Name, seen, minHandovers))
			}
		}
	}
	if s.wants(Target) {
		title := fmt.Sprintf("highest rate with p99 within %v, in steps of %.0f ops/s", s.P99Target, ceiling/float64(int(1)<<s.Steps))
		add(title, []string{"ops/s", "to off", "p99 ms"}, func(t trial) (observation, []string) {
			return t.atBest, lab.Row(t.best, t.best.ratioTo(off.best), t.atBest.Latency.P99)
		})
	}
}
