package bench

import (
	"cmp"
	_ "embed" // for the page
	"html/template"
	"io"
	"maps"
	"math"
	"slices"

	"github.com/acazoo/acazoo/bench/internal/chart"
)

//go:embed report.html
var pageSource string

var page = template.Must(template.New("report").Parse(pageSource))

// WriteHTML writes a page that loads nothing. It has the tables, and for each run
// its throughput and latency over time, above a lane of marks for each node.
func (r Report) WriteHTML(out io.Writer) error {
	var figures []template.HTML // chart escapes its text
	for _, run := range r.Runs {
		if len(run.Timeline) > 0 {
			figures = append(figures, template.HTML(run.figure().SVG()))
		}
	}
	return page.Execute(out, map[string]any{"Title": r.Title, "Notes": r.Notes, "Tables": r.allTables(), "Figures": figures})
}

// WriteSVG writes one figure with the throughput and the 99th percentile of all
// runs, above the lanes of each.
func (r Report) WriteSVG(out io.Writer) error {
	rates, tails := chart.Panel{Label: throughputLabel}, chart.Panel{Label: "99th percentile of latency, ms", Log: true}
	figure := chart.Figure{Title: r.Title}
	for _, run := range r.Runs {
		rates.Lines = append(rates.Lines, run.line(run.Name, throughput))
		tails.Lines = append(tails.Lines, run.line("", p99))
		figure.Groups = append(figure.Groups, chart.Group{Label: run.Name, Lanes: run.lanes()})
		figure.Seconds = max(figure.Seconds, run.Elapsed.Seconds())
	}
	figure.Panels = []chart.Panel{rates, tails}
	_, err := io.WriteString(out, figure.SVG())
	return err
}

const throughputLabel = "Operations a second"

func (r Result) figure() chart.Figure {
	rates := chart.Panel{Label: throughputLabel, Lines: []chart.Line{r.line("", throughput)}}
	if r.Errors > 0 {
		rates.Lines = []chart.Line{r.line("succeeded", throughput), r.line("failed", errorRate)}
	}
	latencies := chart.Panel{Label: "Latency, ms", Log: true, Lines: []chart.Line{r.line("p50", p50), r.line("p99", p99)}}
	return chart.Figure{
		Title:   r.Name,
		Seconds: r.Elapsed.Seconds(),
		Panels:  []chart.Panel{rates, latencies},
		Groups:  []chart.Group{{Lanes: r.lanes()}},
	}
}

func throughput(s Sample) float64 { return s.Throughput }
func errorRate(s Sample) float64  { return perSecond(s.Errors, s.Duration) }
func p50(s Sample) float64        { return cmp.Or(milliseconds(s.Latency.P50), math.NaN()) }
func p99(s Sample) float64        { return cmp.Or(milliseconds(s.Latency.P99), math.NaN()) }

func (r Result) line(name string, of func(Sample) float64) chart.Line {
	line := chart.Line{Name: name}
	for _, sample := range r.Timeline {
		line.Points = append(line.Points, chart.Point{Seconds: (sample.At + sample.Duration/2).Seconds(), Value: of(sample)})
	}
	return line
}

func (r Result) lanes() (lanes []chart.Lane) {
	byNode := map[string][]chart.Mark{}
	for _, m := range r.Marks {
		byNode[m.Node] = append(byNode[m.Node], chart.Mark{Kind: m.Kind, From: m.At.Seconds(), To: (m.At + m.Duration).Seconds()})
	}
	for _, node := range slices.Sorted(maps.Keys(byNode)) {
		lanes = append(lanes, chart.Lane{Label: node, Marks: byNode[node]})
	}
	return lanes
}
