package e2e

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/acazoo/acazoo/internal/folder"
	"github.com/acazoo/acazoo/internal/testkit"
)

func expectLines(t *testing.T, output string, want ...string) {
	t.Helper()
	var got []string
	for line := range strings.Lines(output) {
		got = append(got, strings.Join(strings.Fields(line), " "))
	}
	if !slices.Equal(got[1:], want) {
		t.Errorf("got\n%swanted %q", output, want)
	}
}

func TestDataCommands(t *testing.T) {
	c := startCluster(t, "--replicas", "1", "--partitioner", "ordered")
	c.acazoo("create", "demo.users")
	c.acazoo("create", "demo.readings", "--comparator", "LongType", "--value-type", "DoubleType")
	expectLines(t, c.acazoo("tables"), "demo.users BytesType BytesType BytesType", "demo.readings BytesType LongType DoubleType")

	c.acazoo("put", "demo.users", "ada", "born=1815", "sum=1+1=2")
	c.acazoo("put", "demo.users", "bob", "raw=\x1b[2J")
	c.acazoo("put", "demo.users", "cy", "born=2000")
	c.acazoo("put", "demo.users", "ada", "born=stale", "--timestamp", "1")
	expectLines(t, c.acazoo("get", "demo.users", "ada"), "ada born 1815", "ada sum 1+1=2")
	expectLines(t, c.acazoo("scan", "demo.users", "--from", "b", "--limit", "1"), "bob raw 0x1b5b324a")
	c.acazoo("delete", "demo.users", "bob")
	c.acazoo("delete", "demo.users", "ada", "sum")
	expectLines(t, c.acazoo("scan", "demo.users"), "ada born 1815", "cy born 2000")

	c.acazoo("put", "demo.readings", "porch", "9=1.5", "10=-2", "100=3", "--ttl", "1h")
	expectLines(t, c.acazoo("get", "demo.readings", "porch", "--high", "99", "--reverse"), "porch 10 -2", "porch 9 1.5")
	var row struct{ Columns []struct{ TTL int } }
	testkit.Check(t, json.Unmarshal([]byte(c.acazoo("get", "demo.readings", "porch", "9", "--json")), &row))
	if len(row.Columns) != 1 || row.Columns[0].TTL != 3600 {
		t.Errorf("got %+v", row)
	}

	c.acazoo("drop", "demo.readings")
	for want, args := range map[string][]string{
		"no table demo.readings": {"get", "demo.readings", "porch"},
		"found nothing":          {"get", "demo.users", "bob"},
		"KEYSPACE.TABLE":         {"get", "users", "ada"},
		"already exists":         {"create", "demo.users"},
		"NoSuchType":             {"create", "demo.other", "--comparator", "NoSuchType"},
		"COLUMN=VALUE":           {"put", "demo.users", "ada", "born"},
		"cannot be empty":        {"delete", "demo.users", "ada", ""},
		"with a unit":            {"put", "demo.users", "ada", "a=b", "--ttl", "60"},
		"number of arguments":    {"put", "demo.users"},
		"no group":               {"elect", "g9"},
		"whose members are n1":   {"elect", "g1", "--to", "n7"},
	} {
		expectFailure(t, want, c.command(args...)...)
	}
}

func TestDevStopsItsNodesAndResumes(t *testing.T) {
	t.Parallel()
	c := startWithTable(t, "--replicas", "5", "--set", "durability=periodic")
	c.acazoo("put", "app.rows", "k", "c=kept")
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGKILL} {
		if c.dev.stop(signal); signal != syscall.SIGKILL && !c.dev.state.Success() {
			t.Errorf("on %v it ended with %v", signal, c.dev.state)
		}
		for _, n := range c.nodes {
			testkit.Await(t, n.Name+" to stop", func() bool { return !listens(n.Thrift) && folderIsFree(n) })
		}
		c.start()
		expectLines(t, c.acazoo("get", "app.rows", "k"), "k c kept")
	}
	if settings, _ := os.ReadFile(c.nodes[4].Config); !strings.Contains(string(settings), "periodic") {
		t.Errorf("a setting was lost:\n%s", settings)
	}
	expectStatus(t, c.nodes[0], "/healthz", http.StatusOK)
	expectStatus(t, c.nodes[0], "/debug/pprof/heap", http.StatusNotFound)
}

func TestProfilesAreServedOnRequest(t *testing.T) {
	c := startWithTable(t, "--replicas", "1", "--set", "http.pprof=true")
	expectStatus(t, c.nodes[0], "/debug/pprof/heap", http.StatusOK)
}

func expectStatus(t *testing.T, n *node, path string, want int) {
	t.Helper()
	response, err := http.Get("http://" + n.HTTP + path)
	testkit.Check(t, err)
	if testkit.Check(t, response.Body.Close()); response.StatusCode != want {
		t.Errorf("%s gave %s", path, response.Status)
	}
}

func folderIsFree(n *node) bool {
	lock, err := folder.Lock(filepath.Join(filepath.Dir(n.Config), "data"))
	return err == nil && lock.Close() == nil
}

func TestStartupMistakesGetOneLine(t *testing.T) {
	c := startCluster(t)
	n1, port := c.nodes[0], c.nodes[0].Thrift[strings.LastIndex(c.nodes[0].Thrift, ":")+1:]
	nobody := testkit.FreePorts(t)
	badYAML := filepath.Join(t.TempDir(), "bad.yaml")
	testkit.Check(t, os.WriteFile(badYAML, []byte("name: n1\n\tdata: d\n"), 0o600))

	expectFailure(t, "is in use", "dev", "--data", c.dir)
	expectFailure(t, "is in use", "node", "--config", n1.Config)
	expectFailure(t, "is already in use", "dev", "--data", t.TempDir(), "--port", port)
	expectFailure(t, "is already in use", "node", "--config", n1.Config, "--set", "data="+t.TempDir())
	expectFailure(t, `no setting "durabilty"`, "dev", "--data", t.TempDir(), "--set", "durabilty=batch")
	expectFailure(t, "1, 3, 5 or 7", "dev", "--data", t.TempDir(), "--replicas", "4")
	expectFailure(t, "line 2", "node", "--config", badYAML)
	expectFailure(t, "no such file", "node", "--config", badYAML+".missing")
	expectFailure(t, "--cluster", "status", "--cluster", testkit.Loopback(nobody))

	c.dev.stop(syscall.SIGTERM)
	expectFailure(t, "of 3 replicas", "dev", "--data", c.dir, "--replicas", "5", "--port", strconv.Itoa(nobody))
	expectFailure(t, "belongs to node n2", "node", "--config", n1.Config, "--set", "data=../n2/data")
}

func TestDevSetsLaterNodesAsTheFirstAndPlacesThemItself(t *testing.T) {
	t.Setenv("ACAZOO_DATA", filepath.Join(t.TempDir(), "another"))
	c := startCluster(t, "--replicas", "1", "--set", "durability=periodic")
	c.dev.stop(syscall.SIGTERM)
	c.start("--nodes", "2")
	settings, err := os.ReadFile(c.nodes[1].Config)
	if _, absent := os.Stat(os.Getenv("ACAZOO_DATA")); err != nil || !strings.Contains(string(settings), "periodic") || absent == nil {
		t.Errorf("n2 has %s, %v; the other folder: %v", settings, err, absent)
	}
}

func TestInterruptedCommandDoesNotBlameTheCluster(t *testing.T) {
	t.Parallel()
	c := startWithTable(t, "--replicas", "1")
	command, logFile := exec.Command(program, c.command("import", "app.rows")...), filepath.Join(c.dir, "import.log")
	in, err := command.StdinPipe()
	testkit.Check(t, err)
	importer := background(t, logFile, command)
	// That is more than pipes and buffers hold, so the row has been read when this returns.
	_, err = io.WriteString(in, "key,c\nk,v"+strings.Repeat("\n", 4<<20))
	testkit.Check(t, err)
	importer.stop(syscall.SIGINT)
	if said, _ := os.ReadFile(logFile); importer.state.Success() || !strings.Contains(string(said), "interrupted") || strings.Contains(string(said), "acazoo status") {
		t.Errorf("it ended with %v, and said: %s", importer.state, said)
	}
}
