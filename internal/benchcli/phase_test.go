package benchcli_test

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/benchcli"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/internal/testkit/testcluster"
	"github.com/acazoo/acazoo/ring"
)

func TestLoadAndRun(t *testing.T) {
	cluster, err := testcluster.Start(1, ring.Murmur3)
	testkit.Check(t, err)
	t.Cleanup(func() { testkit.Check(t, cluster.Close()) })
	t.Chdir(t.TempDir())
	// command expects one line with the complaint, or success if that is empty.
	command := func(line, complaint string) string {
		t.Helper()
		args := append(strings.Fields(line), "-p", "recordcount=20", "-p", "operationcount=30")
		if !strings.Contains(line, "--thrift") {
			args = append(args, "--cluster", cluster.RPC[0])
		}
		var out, errOut strings.Builder
		code := benchcli.Main(t.Context(), args, &out, &errOut)
		if want := min(len(complaint), 1); code != want || strings.Count(errOut.String(), "\n") != want || !strings.Contains(errOut.String(), complaint) {
			t.Errorf("%s ended with %d and %q, want %q", line, code, &errOut, complaint)
		}
		return out.String()
	}

	command("run -P c", "30 read wrong values")
	if out := command("load --driver thrift", ""); !strings.Contains(out, "insert") {
		t.Errorf("load printed %s", out)
	}
	command("run --driver thrift --thrift "+cluster.Thrift[1], "")
	var report bench.Report
	testkit.Check(t, json.Unmarshal([]byte(command("run -P f --rate 500 --clients 2 --json --html report.html", "")), &report))
	if run := report.Runs[0]; run.Name != "f" || run.Operations != 30 {
		t.Errorf("run reported %+v", run)
	}

	for line, complaint := range map[string]string{
		"run --driver cql --html report.html": "must be client or thrift",
		"run --rate -1 --html new.html":       "the rate must be",
		"run --html missing/report.html":      "--html",
		"run --thrift " + cluster.Thrift[0]:   "needs --driver thrift",
		"run --clients 0":                     "at least 1",
		"run --duration 0s":                   "more than 0",
		"load -p fieldlength=x":               "fieldlength",
		"load --duration 1s":                  "see `acazoo-bench load --help`",
	} {
		command(line, complaint)
	}
	// The failures have neither spoilt the report nor left another.
	page, err := os.ReadFile("report.html")
	testkit.Check(t, err)
	if files, _ := filepath.Glob("*"); len(files) != 1 || !strings.Contains(string(page), "<svg") {
		t.Errorf("the files are %v, and the report is %s", files, page)
	}
}
