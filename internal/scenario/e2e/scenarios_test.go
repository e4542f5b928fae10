// Package e2e runs each scenario at a tiny size, through the acazoo-bench program.
package e2e

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/testkit"
)

// program is the path of the binary under test.
var program string

func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "acazoo-bench-e2e")
	if err != nil {
		panic(err)
	}
	program = filepath.Join(dir, "acazoo-bench")
	code := 1
	if output, err := exec.Command("go", "build", "-o", program, "../../../cmd/acazoo-bench").CombinedOutput(); err != nil {
		fmt.Printf("building acazoo-bench: %v\n%s", err, output)
	} else {
		code = m.Run()
	}
	_ = os.RemoveAll(dir)
	os.Exit(code)
}

// invocation is one run of a scenario, with a temporary folder of its own.
type invocation struct {
	*exec.Cmd
	temp           string
	stdout, stderr bytes.Buffer
}

func prepare(t *testing.T, args string, more ...string) *invocation {
	ctx, cancel := context.WithTimeout(t.Context(), 2*testkit.Patience)
	t.Cleanup(cancel)
	all := slices.Concat([]string{"scenario", "--records=300", "--clients=4", "--duration=300ms"}, strings.Fields(args), more)
	i := &invocation{Cmd: exec.CommandContext(ctx, program, all...), temp: t.TempDir()}
	i.Env = append(os.Environ(), "TMPDIR="+i.temp)
	i.Stdout, i.Stderr = &i.stdout, &i.stderr
	return i
}

func (i *invocation) expectCleanedUp(t *testing.T) {
	t.Helper()
	if left, err := os.ReadDir(i.temp); err != nil || len(left) > 0 {
		t.Errorf("the temporary folder holds %v, %v", left, err)
	}
}

const tinyStorage = " --memtable=64KiB --threshold=128KiB --cooldown=50ms"

func TestScenarios(t *testing.T) {
	for _, test := range []struct {
		args, disks        string
		tables, rows, runs int
		// mark is a kind that every run must show.
		mark string
	}{
		{"compaction --policies=weighted --workloads=a --steps=2" + tinyStorage, "emulated", 3, 6, 2, ""},
		{"overlap --replicas=3 --rate=500" + tinyStorage, "emulated", 1, 2, 2, ""},
		{"handover --handovers=3", "not emulated", 1, 2, 2, "leader"},
		{"failover --rounds=1", "not emulated", 1, 2, 2, "leader"},
		{"routing --workloads=a", "not emulated", 1, 2, 2, ""},
		{"durability", "not emulated", 1, 4, 4, ""},
		{"scale --factor=2", "not emulated", 1, 2, 2, ""},
		{"soak", "not emulated", 1, 1, 1, ""},
		{"mirror", "not emulated", 2, 4, 2, ""},
		{"subscribers --rounds=1 --streams=2", "not emulated", 1, 2, 2, ""},
		{"move", "not emulated", 2, 5, 3, ""},
	} {
		t.Run(strings.Fields(test.args)[0], func(t *testing.T) {
			t.Parallel()
			html, svg := filepath.Join(t.TempDir(), "report.html"), filepath.Join(t.TempDir(), "figure.svg")
			run := prepare(t, test.args, "--json", "--html", html, "--svg", svg)
			if err := run.Run(); err != nil {
				t.Fatalf("%v:\n%s", err, &run.stderr)
			}
			run.expectCleanedUp(t)
			expectFigure(t, html)
			expectFigure(t, svg)

			var report bench.Report
			testkit.Check(t, json.Unmarshal(run.stdout.Bytes(), &report))
			for _, want := range []string{"Machine: ", "Disks: " + test.disks, "300 records", "Settings: "} {
				if !strings.Contains(strings.Join(report.Notes, "\n"), want) {
					t.Errorf("the notes lack %q: %q", want, report.Notes)
				}
			}
			if len(report.Tables) != test.tables || len(report.Runs) != test.runs {
				t.Errorf("got %d tables and %d runs, wanted %d and %d", len(report.Tables), len(report.Runs), test.tables, test.runs)
			}
			expectRowsWithoutErrors(t, report.Tables, test.rows)
			for _, r := range report.Runs {
				marked := test.mark == "" || slices.ContainsFunc(r.Marks, func(m bench.Mark) bool { return m.Kind == test.mark })
				if r.Operations == 0 || r.Errors > 0 || !marked {
					t.Errorf("%s has %d operations, %d errors (%s) and the marks %v", r.Name, r.Operations, r.Errors, r.FirstError, r.Marks)
				}
			}
		})
	}
}

func expectFigure(t *testing.T, path string) {
	t.Helper()
	if content, err := os.ReadFile(path); !bytes.Contains(content, []byte("<svg")) {
		t.Errorf("%s has no figure: %v", filepath.Base(path), err)
	}
}

func expectRowsWithoutErrors(t *testing.T, tables []bench.Table, rows int) {
	t.Helper()
	countsErrors := false
	for _, table := range tables {
		errors := slices.Index(table.Columns, "errors")
		rows, countsErrors = rows-len(table.Rows), countsErrors || errors >= 0
		for _, row := range table.Rows {
			if len(row) != len(table.Columns) || errors >= 0 && row[errors] != "0" {
				t.Errorf("%s: under %q is %q", table.Title, table.Columns, row)
			}
		}
	}
	if rows != 0 || !countsErrors {
		t.Errorf("wanted %d rows more, and a column of errors: %q", rows, tables)
	}
}

func TestSites(t *testing.T) {
	t.Parallel()
	run := prepare(t, "sites --site-delay=5ms --samples=1 --json")
	if err := run.Run(); err != nil {
		t.Fatalf("%v:\n%s", err, &run.stderr)
	}
	run.expectCleanedUp(t)
	var report bench.Report
	if err := json.Unmarshal(run.stdout.Bytes(), &report); err != nil || len(report.Tables) != 3 || len(report.Tables[2].Rows) != 3 {
		t.Errorf("it reports %v: %v", report.Tables, err)
	}
}

func TestInterruptCleansUp(t *testing.T) {
	t.Parallel()
	run := prepare(t, "compaction --duration=1m")
	testkit.Check(t, run.Start())
	testkit.Await(t, "a cluster", func() bool {
		manifests, _ := filepath.Glob(filepath.Join(run.temp, "*", "cluster.json"))
		return len(manifests) > 0
	})
	testkit.Check(t, run.Process.Signal(os.Interrupt))
	if err := run.Wait(); err == nil || !strings.HasSuffix(run.stderr.String(), "interrupted\n") {
		t.Errorf("got %v and:\n%s", err, &run.stderr)
	}
	run.expectCleanedUp(t)
}

func TestRefusals(t *testing.T) {
	for args, want := range map[string]string{
		"compaction --policies=eager":            "--policies",
		"compaction --measures=mean":             "--measures",
		"compaction --workloads=z":               `workload "z"`,
		"compaction --disk=fast":                 "not a size",
		"compaction --set=compaction.policy=off": "chooses that itself",
		"overlap --replicas=4":                   "--replicas",
		"handover --duration=0":                  "must be positive",
		"failover --svg=missing/figure.svg":      "--svg",
		"durability --set=no.such=1":             "no.such",
	} {
		run := prepare(t, args)
		if err := run.Run(); err == nil || !strings.Contains(run.stderr.String(), want) {
			t.Errorf("%s: wanted %q, got %v and:\n%s", args, want, err, &run.stderr)
		}
		run.expectCleanedUp(t)
	}
}
