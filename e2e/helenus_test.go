package e2e

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/acazoo/acazoo/internal/testkit"
)

const helenusDir = "testdata/helenus"

// helenus runs a script that uses the third-party Cassandra client for Node.js.
func helenus(t *testing.T, script string, args ...string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 3*testkit.Patience)
	defer cancel()
	output, err := exec.CommandContext(ctx, "node", append([]string{"--no-deprecation", filepath.Join(helenusDir, script)}, args...)...).CombinedOutput()
	if t.Logf("%s", output); err != nil {
		t.Fatal(err)
	}
}

func needHelenus(t *testing.T) {
	_, noNode := exec.LookPath("node")
	if _, err := os.Stat(filepath.Join(helenusDir, "node_modules", "helenus")); err != nil || noNode != nil {
		testkit.Missing(t, "Node.js and helenus: install Node.js, and run `npm ci` in e2e/"+helenusDir)
	}
}

func TestHelenusStoresGoSourceAndReadsItBackThroughEachNode(t *testing.T) {
	needHelenus(t)
	goroot, err := exec.Command("go", "env", "GOROOT").Output()
	testkit.Check(t, err)
	source := filepath.Join(strings.TrimSpace(string(goroot)), "src", "net")

	c := startCluster(t)
	helenus(t, "text.js", "load", source, c.without(c.leader())[0].Thrift)
	for _, n := range c.nodes {
		helenus(t, "text.js", "check", source, n.Thrift)
	}
	leader := c.leader()
	kill(leader)
	helenus(t, "text.js", "check", source, c.without(leader)[0].Thrift)
}

func TestHelenusDrivesEveryKindOfTable(t *testing.T) {
	needHelenus(t)
	c := startCluster(t, "--groups", "3")
	helenus(t, "tables.js", c.nodes[0].Thrift, c.nodes[1].Thrift)
}
