package e2e

import (
	"context"
	"os/exec"
	"testing"

	"github.com/acazoo/acazoo/internal/testkit"
)

// python is the interpreter that sees Debian's packages, whatever is first on PATH.
const python = "/usr/bin/python3"

func needPython(t *testing.T) {
	if _, err := exec.LookPath("thrift"); err != nil || exec.Command(python, "-c", "import thrift").Run() != nil {
		testkit.Missing(t, "Thrift for Python: install Debian's packages thrift-compiler and python3-thrift")
	}
}

func TestGeneratedPythonClientDrivesEveryKindOfTable(t *testing.T) {
	needPython(t)
	generated := t.TempDir()
	if output, err := exec.Command("thrift", "--gen", "py", "-out", generated, "../idl/cassandra.thrift").CombinedOutput(); err != nil {
		t.Fatalf("generating the client: %v\n%s", err, output)
	}

	c := startCluster(t, "--groups", "3")
	ctx, cancel := context.WithTimeout(t.Context(), 3*testkit.Patience)
	defer cancel()
	script := exec.CommandContext(ctx, python, "testdata/python/tables.py", c.nodes[0].Thrift, c.nodes[1].Thrift)
	script.Env = append(script.Environ(), "PYTHONPATH="+generated)
	output, err := script.CombinedOutput()
	t.Logf("%s", output)
	testkit.Check(t, err)
}
