package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/dev"
	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/table"
)

// deployment is a cluster formed as the manual says, from the sample settings:
// ZooKeeper, two managers, three nodes and two groups.
type deployment struct {
	*cluster
	zk       *testkit.ZooKeeper
	port     int
	managers [2]*process
}

func deploy(t *testing.T) *deployment { return deployWith(t, func(string, int) string { return "" }) }

// deployWith adds to each node's settings what a function returns for its name and port.
func deployWith(t *testing.T, more func(name string, port int) string) *deployment {
	d := deployNodes(t, 3, more)
	d.acazoo("group", "add", "g1", "n1", "n2", "n3")
	d.acazoo("group", "add", "g2", "n1", "n2", "n3")
	d.acazoo("create", keyspace+"."+family)
	testkit.Await(t, "the leaders to spread", d.leadersAreDistinct)
	return d
}

func deployNodes(t *testing.T, count int, more func(name string, port int) string) *deployment {
	d := &deployment{cluster: &cluster{t: t, dir: t.TempDir()}, zk: testkit.StartZooKeeper(t), port: testkit.FreePorts(t)}
	t.Cleanup(d.showLogsOnFailure)
	for i := range d.managers {
		d.startManager(i)
	}
	sample, err := os.ReadFile("../configs/node.yaml")
	testkit.Check(t, err)
	for i := range count {
		name, port := fmt.Sprint("n", i+1), d.port+10*(i+1)
		n := &node{t: t, ManifestNode: dev.ManifestNode{
			Name: name, Config: filepath.Join(d.dir, name, "node.yaml"), Thrift: testkit.Loopback(port), RPC: testkit.Loopback(port + 1),
		}}
		settings := strings.NewReplacer(
			"name: n1", "name: "+name, "/var/lib/acazoo", "data", "#port: 9160", fmt.Sprint("port: ", port),
			"127.0.0.1:9164", d.manager(0)+", "+d.manager(1),
		).Replace(string(sample))
		for line := range strings.Lines(more(name, port)) {
			key, _, _ := strings.Cut(line, ":")
			settings = regexp.MustCompile("#"+key+": .*\n").ReplaceAllString(settings, line)
		}
		testkit.Check(t, os.Mkdir(filepath.Dir(n.Config), 0o700))
		testkit.Check(t, os.WriteFile(n.Config, []byte(settings), 0o600))
		d.nodes = append(d.nodes, n)
	}
	restart(d.nodes...)
	testkit.Await(t, "the nodes to register", func() bool {
		status, _, _ := run(d.command("status")...)
		return strings.Count(status, "spare") == count
	})
	return d
}

func (d *deployment) manager(i int) string { return testkit.Loopback(d.port + i) }

func (d *deployment) startManager(i int, flags ...string) {
	d.managers[i] = background(d.t, filepath.Join(d.dir, fmt.Sprint("cm", i, ".log")), exec.Command(program, append([]string{
		"cm", "--config", "../configs/cm.yaml", "--set", fmt.Sprint("port=", d.port+i),
		"--set", "zookeeper.servers=" + d.zk.Address, "--set", "zookeeper.session_timeout=2s",
	}, flags...)...))
}

func (d *deployment) awaitManagers(count int) {
	d.t.Helper()
	testkit.Await(d.t, "the managers to register", func() bool {
		var status struct{ Managers []string }
		return json.Unmarshal([]byte(d.acazoo("status", "--json")), &status) == nil && len(status.Managers) == count
	})
}

func TestWatchingClientLearnsOfNewLeadersAcrossARestartOfZooKeeper(t *testing.T) {
	t.Parallel()
	d := deploy(t)
	watcher := connect(t, client.Config{ZooKeeper: []string{d.zk.Address}})
	for round := range 2 {
		d.awaitManagers(2)
		successor := d.without(d.leader())[0]
		d.acazoo("elect", "g1", "--to", successor.Name)
		awaitReported(t, watcher, successor)
		if round == 0 {
			d.zk.Kill()
			d.zk.Start()
		}
	}
}

func TestEitherManagerServesAndOneRecoversFromAnExpiredSession(t *testing.T) {
	t.Parallel()
	d := deploy(t)
	d.awaitManagers(2)
	testkit.Check(t, d.managers[0].Signal(syscall.SIGSTOP))
	d.awaitManagers(1)
	d.acazoo("create", "app.second")
	testkit.Check(t, d.managers[0].Signal(syscall.SIGCONT))
	d.awaitManagers(2)

	d.managers[1].stop(syscall.SIGKILL)
	d.acazoo("create", "app.third")
	d.acazoo("put", "app.second", "k", "c=v")
	d.acazoo("put", "app.third", "k", "c=v")
}

func TestClusterServesWithZooKeeperAndTheManagersDead(t *testing.T) {
	t.Parallel()
	d := deploy(t)
	early := d.client().Table(keyspace, family)
	d.zk.Kill()
	expectFailure(t, "ZooKeeper", d.command("create", "app.other", "--timeout", "3s")...)
	for _, manager := range d.managers {
		manager.stop(syscall.SIGKILL)
	}
	d.checkServesEveryKey(d.nodes, 1)

	leader := d.leader()
	kill(leader)
	d.checkServesEveryKey(d.without(leader), 2)
	restart(leader)
	kill(d.nodes...)
	restart(d.nodes...)
	d.checkServesEveryKey(d.nodes, 3)
	_, err := early.Put(t.Context(), theKey, theColumn, nil)
	testkit.Check(t, err)

	expectFailure(t, "configuration manager (CM)", d.command("create", "app.other", "--timeout", "1s")...)
	_, err = leader.session().SystemAddColumnFamily(t.Context(), &cassandra.CfDef{Keyspace: keyspace, Name: "other"})
	if err == nil || !strings.Contains(err.Error(), "configuration manager (CM)") {
		t.Errorf("through Thrift, got %v", err)
	}

	d.zk.Start()
	d.startManager(0)
	d.acazoo("create", "app.other")
}

func TestSchemaChangeNeedsEveryGroupAndLeavesNoTraceWithout(t *testing.T) {
	t.Parallel()
	c := startCluster(t, "--groups", "2", "--replicas", "1", "--nodes", "2")
	kill(c.nodes[1])
	expectFailure(t, "group g2", c.command("create", "app.rows", "--timeout", "1s")...)
	restart(c.nodes[1])
	c.acazoo("create", "app.rows")
}

func TestClientWithAStaleRingGetsRightAnswers(t *testing.T) {
	d := deploy(t)
	proxy := testkit.StartProxy(t, d.zk.Address)
	stale := func() *client.Table {
		return connect(t, client.Config{ZooKeeper: []string{proxy.Address}}).Table(keyspace, family)
	}
	writer, reader, timeline, scanner := stale(), stale(), stale(), stale()
	proxy.Cut()

	d.acazoo("drop", "app.rows")
	d.acazoo("group", "remove", "g1")
	d.acazoo("group", "add", "g3", "n3")
	d.acazoo("group", "add", "g4", "n1", "n2", "n3")
	d.acazoo("create", "app.rows")
	d.nodes[0].awaitRemovalOf("g1")

	var keys [][]byte
	for _, key := range spreadKeys() {
		keys = append(keys, []byte(key))
		_, err := writer.Put(t.Context(), []byte(key), theColumn, []byte(key))
		testkit.Check(t, err)
	}
	rows, err := reader.GetRows(t.Context(), keys, table.Slice{})
	testkit.Check(t, err)
	s, scanned := d.nodes[0].session(), 0
	for i, key := range spreadKeys() {
		if row, err := s.get(key); err != nil || row["c"] != key || string(rows[i].Cells[0].Value) != key {
			t.Fatalf("%s reads as %v and %v, %v", key, row, rows[i], err)
		}
		testkit.Await(t, "a timeline read", func() bool {
			cell, _ := timeline.Get(t.Context(), keys[i], theColumn, client.Timeline())
			return string(cell.Value) == key
		})
	}
	for _, err := range scanner.Scan(t.Context(), client.Scan{}) {
		testkit.Check(t, err)
		scanned++
	}
	if scanned != len(keys) {
		t.Errorf("a scan found %d rows of %d", scanned, len(keys))
	}
}

func TestManagerWhoseStoreIsLostIsRebuiltFromTheGroups(t *testing.T) {
	d := deploy(t)
	d.acazoo("put", "app.rows", "k", "c=kept")
	ringBefore := d.acazoo("ring")
	for _, manager := range d.managers {
		manager.stop(syscall.SIGKILL)
	}
	d.zk.Kill()
	d.zk = testkit.StartZooKeeper(t)
	d.startManager(0)
	testkit.Await(t, "a manager of an empty cluster", func() bool {
		_, stderr, _ := run(d.command("create", "app.other", "--timeout", "1s")...)
		return strings.Contains(stderr, "another cluster")
	})
	d.managers[0].stop(syscall.SIGTERM)

	kill(d.nodes[2])
	d.startManager(0, "--rebuild-from", d.nodes[1].RPC)
	d.acazoo("create", "app.other", "--timeout", "40s")
	restart(d.nodes[2])
	if d.acazoo("ring") != ringBefore {
		t.Error("the ring has changed")
	}
	d.acazoo("group", "remove", "g2")
	if row := d.acazoo("get", "app.rows", "k"); !strings.Contains(row, "kept") {
		t.Errorf("it read %s", row)
	}
	d.awaitVerified()
}
