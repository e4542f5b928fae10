package bench_test

import (
	"encoding/json"
	"encoding/xml"
	"io"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/testkit"
)

// inventRun makes a run with a sample a second, and marks of every kind.
func inventRun(name, node string, seconds int) bench.Result {
	random := rand.New(rand.NewPCG(1, 2))
	r := bench.Result{Name: name, Elapsed: time.Duration(seconds) * time.Second, FirstError: name}
	for at := time.Duration(0); at < r.Elapsed; at += time.Second {
		latency := bench.Latency{Count: 1, P50: ms, P99: time.Duration(random.IntN(50)) * ms}
		r.Timeline = append(r.Timeline, bench.Sample{At: at, Duration: time.Second, Throughput: 900 * random.Float64(), Latency: latency})
		kind := []string{"flush", "compaction", "leader"}[at/time.Second%3]
		r.Marks = append(r.Marks, bench.Mark{Node: node + string(rune('1'+random.IntN(3))), Kind: kind, At: at, Duration: 300 * ms})
	}
	r.ByOperation = map[string]bench.Latency{name: {Count: 5, P50: 1500 * time.Microsecond}}
	return r
}

func render(t *testing.T, write func(io.Writer) error) string {
	t.Helper()
	var out strings.Builder
	testkit.Check(t, write(&out))
	return out.String()
}

func TestReportsEscapeTheirText(t *testing.T) {
	const text = "<script>&\"\x1b[2J"
	report := bench.Report{
		Title: text, Notes: []string{text},
		Tables: []bench.Table{{Title: text, Columns: []string{text}, Rows: [][]string{{text}}}},
		Runs:   []bench.Result{inventRun(text, "<script>", 9)},
	}
	page, figure := render(t, report.WriteHTML), render(t, report.WriteSVG)
	for _, markup := range []string{page, figure} {
		for _, part := range []string{"<script", "src=", "href=", "url(", "NaN"} {
			if strings.Contains(markup, part) {
				t.Errorf("%s is in %s", part, markup)
			}
		}
		for _, part := range []string{"&lt;script&gt;&amp;", `class="flush"`, `class="compaction"`, `class="leader"`} {
			if !strings.Contains(markup, part) {
				t.Errorf("%s is not in %s", part, markup)
			}
		}
	}
	testkit.Check(t, xml.Unmarshal([]byte(figure), new(struct{})))
	if plain := render(t, report.WriteText); strings.Contains(plain, "\x1b") || !strings.Contains(plain, " 1.50 ") {
		t.Errorf("the text is %q", plain)
	}
}

func TestJSONKeepsEverything(t *testing.T) {
	report := bench.Report{Title: "title", Runs: []bench.Result{inventRun("run", "n", 3)}}
	encoded := render(t, report.WriteJSON)
	var decoded bench.Report
	testkit.Check(t, json.Unmarshal([]byte(encoded), &decoded))
	if !reflect.DeepEqual(decoded, report) || !strings.Contains(encoded, `"elapsed_ns":3000000000`) {
		t.Errorf("got %s", encoded)
	}
}

func TestTheFigureStaysSmallAndFinite(t *testing.T) {
	long := inventRun("long", "n", 3600)
	for _, runs := range [][]bench.Result{nil, {{}}, {{Timeline: make([]bench.Sample, 1)}}, {long, long, long, long, long, long}} {
		figure := render(t, bench.Report{Runs: runs}.WriteSVG)
		if len(figure) > 150_000 || strings.Contains(figure, "NaN") || strings.Contains(figure, "Inf") {
			t.Errorf("%d runs gave %d bytes: %.2000s", len(runs), len(figure), figure)
		}
	}
}
