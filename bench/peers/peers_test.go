package main

import (
	"bytes"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/testkit"
)

func TestMain(m *testing.M) {
	if len(os.Args) > 1 && (os.Args[1] == etcdCommand || os.Args[1] == echoCommand) {
		main()
		return
	}
	os.Exit(m.Run())
}

func TestOneSmallRoundOfEveryStore(t *testing.T) {
	if findZooKeeper() != nil {
		testkit.Missing(t, "ZooKeeper: install Debian's package zookeeper")
	}
	program := filepath.Join(t.TempDir(), "acazoo")
	if output, err := exec.Command("go", "build", "-C", "../..", "-o", program, "./cmd/acazoo").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	temp := t.TempDir()
	t.Setenv("TMPDIR", temp)
	var out bytes.Buffer
	args := append(strings.Fields("--rounds 1 --records 200 --clients 4 --duration 200ms --json --acazoo"), program)
	testkit.Check(t, run(t.Context(), args, &out, t.Output()))

	var report bench.Report
	testkit.Check(t, json.Unmarshal(out.Bytes(), &report))
	rows := []int{7, 6, 6, 7, 2, 3, 3, 3}
	if len(report.Tables) != len(rows) {
		t.Fatalf("got the tables %v", report.Tables)
	}
	for i, table := range report.Tables {
		if len(table.Rows) != rows[i] {
			t.Errorf("%s has the rows %q", table.Title, table.Rows)
		}
	}
	for _, r := range report.Runs {
		if r.Operations == 0 {
			t.Errorf("%s did nothing", r.Name)
		}
	}
	if left, err := os.ReadDir(temp); err != nil || len(left) > 0 {
		t.Errorf("the temporary folder holds %v, %v", left, err)
	}
}

func TestBadFlagsAreNamed(t *testing.T) {
	for args, want := range map[string]string{
		"--stores redis": "--stores", "--rounds 0": "--rounds", "--distribution normal": "normal", "extra": "extra",
		"--stores acazoo --acazoo ./absent": "--acazoo",
	} {
		if err := run(t.Context(), strings.Fields(args), io.Discard, io.Discard); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", args, err)
		}
	}
}

func TestRatioIsToThePeersFasterWay(t *testing.T) {
	f := newFigures()
	for way, rates := range map[string][]float64{"ACaZoo": {900, 600, 100}, etcdSharedWay: {100, 100, 900}, "etcd, other": {200, 200, 10}} {
		for _, rate := range rates {
			f.add(way, mixed, measurement{Result: bench.Result{Throughput: rate}})
		}
	}
	if got := strings.Join(f.loadTable(mixed).Rows[0][:5], " "); got != "ACaZoo 600 100-900 3.00x -" {
		t.Errorf("got %s", got)
	}
}
