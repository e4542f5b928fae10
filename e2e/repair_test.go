package e2e

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/acazoo/acazoo/internal/testkit"
)

func (n *node) data(path ...string) string {
	return filepath.Join(filepath.Dir(n.Config), "data", filepath.Join(path...))
}

func (n *node) terminate() {
	n.signal(syscall.SIGTERM)
	n.awaitExit()
}

func (n *node) awaitLog(text string) {
	n.t.Helper()
	testkit.Await(n.t, n.Name+" to log "+text, func() bool { return strings.Contains(n.log(), text) })
}

// garble flips a bit in the largest of some files, halfway through what is not padding.
func garble(t *testing.T, pattern string) {
	files, err := filepath.Glob(pattern)
	testkit.Check(t, err)
	var largest string
	var content []byte
	for _, file := range files {
		if read, _ := os.ReadFile(file); len(read) > len(content) {
			largest, content = file, read
		}
	}
	content[len(strings.TrimRight(string(content), "\x00"))/2] ^= 1
	testkit.Check(t, os.WriteFile(largest, content, 0o600))
}

// fill writes enough for each table file to have many blocks.
func (c *cluster) fill() {
	s := c.nodes[0].session()
	random, value := rand.NewChaCha8([32]byte{}), make([]byte, 1000)
	for i := range 300 {
		_, _ = random.Read(value)
		testkit.Check(c.t, s.put(fmt.Sprint("filler", i), 1, "c", string(value)))
	}
}

func TestFault17LostOrDamagedReplicaIsRebuiltFromItsPeers(t *testing.T) {
	t.Parallel()
	c := startWithTable(t)
	c.fill()
	l, n := startLoad(c, c.nodes[0], c.nodes[2]), c.nodes[1]
	for _, harm := range []func(){
		func() { garble(t, n.data("groups/g1/log/*.seg")) },
		func() { garble(t, n.data("groups/g1/store/gen-*/*.sst")) },
		func() { testkit.Check(t, os.RemoveAll(n.data("groups/g1/log"))) },
		func() { testkit.Check(t, os.RemoveAll(n.data("groups/g1"))) },
		func() { testkit.Check(t, os.RemoveAll(n.data())) },
	} {
		l.awaitWrites(50)
		n.terminate()
		harm()
		restart(n)
		// This is also what finds a damaged table that nothing else reads.
		testkit.Await(t, "the replicas to agree", func() bool {
			_, _, err := run(c.command("verify")...)
			return err == nil
		})
		c.awaitAllInService()
		c.acazoo("elect", "g1", "--to", n.Name)
	}
	l.expectNoErrors()
	l.verify(c.nodes...)
	if got := strings.Count(n.log(), "rebuilding a damaged replica"); got != 2 {
		t.Errorf("it found damage %d times", got)
	}
}

func TestDamagedReplicaStaysInPlaceWhileItMayBeTheBestCopy(t *testing.T) {
	t.Parallel()
	c := startWithTable(t, "--groups", "2")
	c.fill()
	c.awaitAllInService()
	n := c.nodes[0]
	kill(c.nodes...)
	garble(t, n.data("groups/g1/log/*.seg"))
	restart(n, c.nodes[1])
	testkit.Await(t, "the node's other group to serve", func() bool { return c.status()[1].Leader != "" })
	if m := c.member(n); m.Role != "stopped" || !strings.Contains(m.Failure, "corrupt") || c.status()[0].Leader != "" {
		t.Errorf("the damaged replica is %+v", m)
	}
	if _, err := os.Stat(n.data("groups/g1/log")); err != nil {
		t.Error(err)
	}
	restart(c.nodes[2])
	c.awaitAllInService()
	c.acazoo("verify")
}

func TestWipedNodeWaitsForALeaderAndThenShutsItsOldFolderOut(t *testing.T) {
	t.Parallel()
	c := startWithTable(t)
	c.awaitAllInService()
	holder, wiped, stale := c.nodes[0], c.nodes[1], c.nodes[2]
	kill(stale)
	c.acazoo("put", keyspace+"."+family, "key", "c=kept")
	kill(holder, wiped)
	testkit.Check(t, os.Rename(wiped.data(), wiped.data()+".old"))
	restart(wiped, stale)
	wiped.awaitLog("once the other members serve")
	restart(holder)
	c.awaitAllInService()
	c.acazoo("elect", "g1", "--to", wiped.Name)
	if row := c.acazoo("get", keyspace+"."+family, "key"); !strings.Contains(row, "kept") {
		t.Errorf("it read %s", row)
	}

	kill(wiped)
	testkit.Check(t, os.RemoveAll(wiped.data()))
	testkit.Check(t, os.Rename(wiped.data()+".old", wiped.data()))
	restart(wiped)
	wiped.awaitLog("started afresh")
	wiped.awaitLog("another data folder")
	if role := c.member(wiped).Role; role != "looking" {
		t.Errorf("the old folder is %s", role)
	}
}

func TestOnlyCopyIsNeverReplacedByAnEmptyOne(t *testing.T) {
	t.Parallel()
	n := startCluster(t, "--replicas", "1", "--groups", "2", "--nodes", "2").nodes[1]
	kill(n)
	testkit.Check(t, os.RemoveAll(n.data()))
	expectFailure(t, "another data folder", "node", "--config", n.Config)
}

func TestVerifyFindsReplicasThatDiffer(t *testing.T) {
	t.Parallel()
	// Two clusters log as many entries in as many epochs, so a store of one passes in the other.
	clusters := [2]*cluster{startWithTable(t), startWithTable(t)}
	epoch := func(i int) uint64 { return clusters[i].member(clusters[i].leader()).Epoch }
	for i := 0; epoch(0) != epoch(1); i = 1 - i { // a first election may use up more than one
		if epoch(i) < epoch(1-i) {
			clusters[i].acazoo("elect", "g1")
		}
	}
	for i := range clusters {
		clusters[i].acazoo("put", keyspace+"."+family, "key", fmt.Sprint("c=", i))
		if out := clusters[i].acazoo("verify"); !strings.Contains(out, "g1: the same 2 items on n1, n2, n3") {
			t.Errorf("it printed %s", out)
		}
	}
	c, n, donor := clusters[0], clusters[0].nodes[2], clusters[1].nodes[2]
	n.terminate()
	expectFailure(t, "not all replicas of g1", c.command("verify")...)
	donor.terminate()
	testkit.Check(t, os.RemoveAll(n.data("groups/g1/store")))
	testkit.Check(t, os.Rename(donor.data("groups/g1/store"), n.data("groups/g1/store")))
	restart(n)
	c.awaitAllInService()
	if out, stderr, err := run(c.command("verify")...); err == nil || !strings.Contains(out, "the replicas differ in app.rows") {
		t.Errorf("it printed %s%s, and ended with %v", out, stderr, err)
	}
}

func TestNodeOfAnotherClusterIsRefused(t *testing.T) {
	t.Parallel()
	c, other := startWithTable(t), startWithTable(t)
	absent, stranger := c.nodes[2], other.nodes[2]
	kill(absent, stranger)
	background(t, absent.logFile(), exec.Command(program, "node", "--config", absent.Config, "--set", "data="+stranger.data()))
	c.nodes[0].awaitLog("belongs to cluster")
	absent.awaitLog("another cluster")
	c.acazoo("put", keyspace+"."+family, "key", "c=1")
}

func TestDamagedTableLeavesAReplicaVotingWhileItsGroupNeedsIt(t *testing.T) {
	t.Parallel()
	c := startWithTable(t)
	c.fill()
	c.awaitAllInService()
	n, absent := c.nodes[0], c.nodes[2]
	n.terminate()
	kill(absent)
	garble(t, n.data("groups/g1/store/gen-*/*.sst"))
	restart(n)
	expectFailure(t, "not all replicas", c.command("verify")...)
	n.awaitLog("damaged file")
	l := startLoad(c, c.nodes[1])
	l.awaitWrites(300)
	restart(absent)
	n.awaitLog("rebuilding a damaged replica")
	c.awaitAllInService()
	c.acazoo("verify")
}
