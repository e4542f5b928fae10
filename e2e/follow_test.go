package e2e

import (
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/mirror"
	"github.com/acazoo/acazoo/table"
)

// printer is the handler of the mirror that this test program runs as a process of its own.
type printer struct{}

func (printer) Put(key []byte, c table.Cell)    { fmt.Printf("%x/%x %s\n", key, c.Name, describeCell(c)) }
func (printer) Delete(key []byte, c table.Cell) { fmt.Printf("%x/%x \n", key, c.Name) }

func describeCell(c table.Cell) string {
	return fmt.Sprint(xxhash.Sum64(c.Value), c.Timestamp, c.Version)
}

const mirrorVariable = "ACAZOO_TEST_MIRROR"

// runMirror goes on until its input ends, and then catches up.
func runMirror(dir string, nodes []string) error {
	m, err := mirror.Open(mirror.Config{
		Cluster: client.Config{Nodes: nodes, Near: []string{"n5"}}, Table: table.Name{Keyspace: keyspace, Table: family}, Dir: dir, Handler: printer{},
	})
	if err != nil {
		return err
	}
	_, _ = io.Copy(io.Discard, os.Stdin)
	ctx, cancel := context.WithTimeout(context.Background(), testkit.Patience)
	defer cancel()
	return errors.Join(m.Sync(ctx), m.Close())
}

type mirrorProcess struct {
	*process
	input io.Closer
	log   string
}

func (c *cluster) startMirror() *mirrorProcess {
	command := exec.Command(os.Args[0], c.addresses()...)
	command.Env = append(os.Environ(), mirrorVariable+"="+filepath.Join(c.dir, "mirror"))
	input, err := command.StdinPipe()
	testkit.Check(c.t, err)
	log := filepath.Join(c.t.TempDir(), "told")
	return &mirrorProcess{background(c.t, log, command), input, log}
}

func (m *mirrorProcess) finish(t *testing.T) map[string]string {
	_ = m.input.Close()
	<-m.exited
	told, err := os.ReadFile(m.log)
	if err != nil || !m.state.Success() {
		t.Fatalf("the mirror has failed: %s", told[max(0, len(told)-500):])
	}
	cells := map[string]string{}
	for line := range strings.Lines(string(told)) {
		column, cell, _ := strings.Cut(strings.TrimSpace(line), " ")
		if cells[column] = cell; cell == "" {
			delete(cells, column)
		}
	}
	return cells
}

func scanCells(t *testing.T, c *client.Client, options ...client.ReadOption) map[string]string {
	cells := map[string]string{}
	for row, err := range c.Table(keyspace, family).Scan(t.Context(), client.Scan{}, options...) {
		testkit.Check(t, err)
		for _, cell := range row.Cells {
			cells[fmt.Sprintf("%x/%x", row.Key, cell.Name)] = describeCell(cell)
		}
	}
	return cells
}

// tally adds one to counters, and requires that a stream has each total once, in order.
func (c *cluster) tally() (finish func()) {
	t, counters := c.t, c.client().Table(keyspace, "tally")
	c.acazoo("create", "app.tally", "--value-type", "CounterColumnType")
	stream, err := counters.Watch(t.Context(), client.FromNow())
	testkit.Check(t, err)
	adding, stop := context.WithCancel(t.Context())
	var adder, reader sync.WaitGroup
	var totals [32]atomic.Int64
	adder.Go(func() {
		for i := 0; adding.Err() == nil; i++ {
			_, _ = counters.Add(t.Context(), []byte{byte(i % len(totals))}, theColumn, 1)
			time.Sleep(2 * time.Millisecond)
		}
	})
	reader.Go(func() {
		for pages := 1; t.Context().Err() == nil; pages++ {
			edits, err := stream.Next(t.Context())
			if errors.Is(err, table.ErrInvalid) {
				t.Error(err)
				break
			}
			for _, edit := range edits {
				if want := totals[edit.Key[0]].Add(1); edit.Cells[0].Count() != want && !t.Failed() {
					t.Errorf("counter %d: wanted %d, got %d", edit.Key[0], want, edit.Cells[0].Count())
				}
			}
			if pages%50 == 0 {
				stream.Close()
				stream, _ = counters.Watch(t.Context(), client.FromCursor(stream.Cursor()))
			}
		}
		stream.Close()
	})
	t.Cleanup(func() { adder.Wait(); reader.Wait() })
	return func() {
		stop()
		adder.Wait()
		for i := range totals {
			testkit.Await(t, "the stream to have every addition", func() bool {
				cell, err := counters.Get(t.Context(), []byte{byte(i)}, theColumn)
				return t.Failed() || err == nil && cell.Count() == totals[i].Load()
			})
		}
		t.Logf("the stream has had %d additions to the first of %d counters", totals[0].Load(), len(totals))
	}
}

// TestChaosWithAMirrorAStreamAndObservers has n5 copy from n4, and that from the members. The
// logs are kept whole, so that the stream has no excuse for a gap.
func TestChaosWithAMirrorAStreamAndObservers(t *testing.T) {
	t.Parallel()
	c := newChaos(t)
	c.deployment = deployNodes(t, 5, func(name string, port int) string {
		return strings.Replace(c.settingsFor(name, port), "retention: 64KiB", "linger: 1h", 1)
	})
	addGroup := func(name string, flags ...string) {
		c.acazoo(append([]string{"group", "add", name, "n1", "n2", "n3", "--timeout", "30s"}, flags...)...)
		c.acazoo("observer", "add", name, "n4")
		c.acazoo("observer", "add", name, "n5", "--from", "n4")
	}
	addGroup("g1")
	c.acazoo("create", keyspace+"."+family)
	finishTally, m := c.tally(), c.startMirror()
	c.run(func() {
		name := fmt.Sprint("b", c.counts["rounds"])
		addGroup(name, "--rate", "100KiB", "--no-wait")
		for _, disturb := range []func(){c.injectFaults, func() { c.acazoo("moves", "--wait") }, func() { c.underFire("group", "remove", name, "--rate", "300KiB") }} {
			m.stop(syscall.SIGKILL)
			m = c.startMirror()
			disturb()
		}
	})
	finishTally()
	want := scanCells(t, c.client())
	if got := m.finish(t); !maps.Equal(got, want) || len(want) < 100 {
		t.Errorf("the mirror has %d cells, and the table %d, or they differ", len(got), len(want))
	}

	testkit.Await(t, "the chain to form again", func() bool { return c.status()[0].Observers[1].Source == "n4" })
	last := connect(t, client.Config{Nodes: c.addresses(), Near: []string{"n5"}})
	kill(c.nodes[:4]...)
	if got := scanCells(t, last, client.Timeline()); !maps.Equal(got, want) {
		t.Errorf("the last observer has %d cells, and the table %d, or they differ", len(got), len(want))
	}
}

func TestObserverStartsFromASnapshotServesAloneAndIsPromoted(t *testing.T) {
	t.Parallel()
	c := startWithTable(t, "--nodes", "5", "--set", "log.retention=64KiB", "--set", "storage.memtable_size=64KiB")
	s := c.addStock(1000)
	testkit.Await(t, "the log to be trimmed", func() bool { return c.member(c.nodes[0]).Trimmed > 0 })
	c.acazoo("observer", "add", "g1", "n4", "--from", "n1")
	c.acazoo("observer", "add", "g1", "n5", "--from", "n4")
	expectFailure(t, "circle", c.command("observer", "add", "g1", "n4", "--from", "n5")...)
	c.nodes[4].awaitLog("installed a snapshot")
	c.acazoo("verify")

	// Observers make no majority.
	kill(c.nodes[:2]...)
	expectFailure(t, "unavailable", c.command("put", "app.rows", "k", "c=1", "--timeout", "500ms")...)
	restart(c.nodes[:2]...)

	c.acazoo("observer", "promote", "g1", "n4")
	c.acazoo("elect", "g1", "--to", "n4")
	s.checkTombstones()
	c.awaitVerified()
	c.acazoo("observer", "remove", "g1", "n5")
	c.nodes[4].awaitRemovalOf("g1")
}

func TestWatchPrintsChangesAndTheLogReplaysThem(t *testing.T) {
	t.Parallel()
	c := startWithTable(t, "--groups", "2", "--replicas", "1")
	c.acazoo("put", "app.rows", "earlier", "c=1")
	output := filepath.Join(t.TempDir(), "output")
	watcher := background(t, output, exec.Command(program, c.command("watch", "app.rows", "--json")...))
	awaitOutput := func(want string) {
		testkit.Await(t, want, func() bool { printed, _ := os.ReadFile(output); return strings.Contains(string(printed), want) })
	}
	awaitOutput("Watching")
	c.acazoo("put", "app.rows", "zoë\x1b\u009b", "name=0xff", "--ttl", "1h")
	c.acazoo("put", "app.rows", "ada", "born=1815", "gone=1")
	c.acazoo("delete", "app.rows", "ada", "gone")
	for _, want := range []string{`"key":"zoë\u001b\u009b"`, `"value":"0xff","value_hex":"ff"`, `"deletes":[{"name":"gone"`} {
		awaitOutput(want)
	}
	if watcher.stop(syscall.SIGINT); !watcher.state.Success() {
		t.Errorf("watch ended with %v", watcher.state)
	}

	dir, before := c.nodes[0].data(), c.acazoo("get", "app.rows", "ada")
	expectFailure(t, "in use", "log", "verify", dir)
	c.acazoo("drop", "app.rows")
	c.dev.stop(syscall.SIGTERM)
	if out, _, err := run("log", "tail", dir, "--table", "app.rows", "--key", "a*", "-n", "1"); err != nil || !strings.HasSuffix(out, "app.rows  ada  delete gone\n") || strings.Count(out, "\n") != 1 {
		t.Errorf("the tail is %s, %v", out, err)
	}
	fresh := startWithTable(t, "--replicas", "1")
	for range 2 {
		if out := fresh.acazoo("log", "replay", dir, "--key", "*a"); out != "2 edits written\n" || fresh.acazoo("scan", "app.rows") != before {
			t.Errorf("%sThe table has:\n%s", out, fresh.acazoo("scan", "app.rows"))
		}
	}
	if out, _, err := run("log", "verify", dir); err != nil || strings.Count(out, "sound entries") != 2 {
		t.Errorf("%s, %v", out, err)
	}
	segment := c.nodes[0].data("groups/g2/log/000000000001.seg")
	content, err := os.ReadFile(segment)
	testkit.Check(t, err)
	content[200] ^= 1
	testkit.Check(t, os.WriteFile(segment, content, 0o600))
	expectFailure(t, "000000000001.seg", "log", "verify", dir)
}

func TestExampleCompletesTitlesWithAndWithoutItsCluster(t *testing.T) {
	t.Parallel()
	c, dir := startCluster(t, "--replicas", "1"), t.TempDir()
	c.acazoo("create", "demo.books")
	for i, title := range []string{"The Time Machine", "Emma", "The Tempest", "The Trial"} {
		c.acazoo("put", "demo.books", fmt.Sprint(i%3), "title="+title)
	}
	for range 2 {
		example := exec.Command("go", "run", "../examples/titles", "-cluster", c.nodes[0].RPC, "-dir", dir)
		example.Stdin = strings.NewReader("the t\n")
		if out, err := example.Output(); err != nil || string(out) != `["The Tempest" "The Trial"]`+"\n" {
			t.Errorf("%s, %v", out, err)
		}
		c.dev.stop(syscall.SIGTERM)
	}
}
