package e2e

import (
	"encoding/json"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/acazoo/acazoo/internal/dev"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/testkit"
)

// process is a run of the program in the background, which ends with the test.
type process struct {
	*os.Process
	exited chan struct{}
	state  *os.ProcessState
}

func background(t *testing.T, logFile string, command *exec.Cmd) *process {
	t.Helper()
	log, err := os.OpenFile(logFile, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	testkit.Check(t, err)
	command.Stdout, command.Stderr = log, log
	testkit.Check(t, command.Start())
	testkit.Check(t, log.Close())
	p := &process{Process: command.Process, exited: make(chan struct{})}
	go func() {
		_ = command.Wait()
		p.state = command.ProcessState
		close(p.exited)
	}()
	t.Cleanup(func() { p.stop(syscall.SIGTERM) })
	return p
}

func (p *process) stop(signal os.Signal) {
	_, _ = p.Signal(signal), p.Signal(syscall.SIGCONT)
	<-p.exited
}

func (p *process) running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// cluster is a run of `acazoo dev`.
type cluster struct {
	t     *testing.T
	dir   string
	dev   *process
	nodes []*node
}

type node struct {
	t *testing.T
	dev.ManifestNode
	// restarted is its process, if the test has started that itself.
	restarted *process
}

func startCluster(t *testing.T, flags ...string) *cluster {
	t.Helper()
	c := &cluster{t: t, dir: t.TempDir()}
	t.Cleanup(c.showLogsOnFailure)
	c.start(append(flags, "--port", strconv.Itoa(testkit.FreePorts(t)))...)
	return c
}

func (c *cluster) start(flags ...string) {
	c.t.Helper()
	manifestFile := filepath.Join(c.dir, "cluster.json")
	_ = os.Remove(manifestFile)
	// A loaded test machine must not pass for a failed cluster.
	args := append([]string{"dev", "--data", c.dir, "--set", "request_timeout=30s", "--set", "log.linger=1s"}, flags...)
	c.dev = background(c.t, filepath.Join(c.dir, "dev.log"), exec.Command(program, args...))
	var manifest dev.Manifest
	testkit.Await(c.t, "the cluster", func() bool {
		if !c.dev.running() {
			c.t.Fatal("acazoo dev has exited")
		}
		content, err := os.ReadFile(manifestFile)
		return err == nil && json.Unmarshal(content, &manifest) == nil
	})
	c.nodes = nil
	for _, n := range manifest.Nodes {
		c.nodes = append(c.nodes, &node{t: c.t, ManifestNode: n})
	}
}

func (c *cluster) showLogsOnFailure() {
	if !c.t.Failed() {
		return
	}
	own, _ := filepath.Glob(filepath.Join(c.dir, "*.log"))
	ofNodes, _ := filepath.Glob(filepath.Join(c.dir, "*", "*.log"))
	for _, file := range append(own, ofNodes...) {
		log, _ := os.ReadFile(file)
		c.t.Logf("%s:\n%s", file, log[max(0, len(log)-4000):])
	}
}

func (c *cluster) addresses() (addresses []string) {
	for _, n := range c.nodes {
		addresses = append(addresses, n.RPC)
	}
	return addresses
}

func (c *cluster) command(args ...string) []string {
	return append(args, "--cluster", strings.Join(c.addresses(), ","))
}

// acazoo runs a command against the cluster, and returns what it printed.
func (c *cluster) acazoo(args ...string) string {
	c.t.Helper()
	stdout, stderr, err := run(c.command(args...)...)
	if err != nil {
		c.t.Fatalf("acazoo %q: %v\n%s", args, err, stderr)
	}
	return stdout
}

func (c *cluster) status() []route.GroupStatus {
	c.t.Helper()
	var status route.Status
	testkit.Check(c.t, json.Unmarshal([]byte(c.acazoo("status", "--json")), &status))
	return status.Groups
}

func (c *cluster) node(name string) *node {
	return c.nodes[slices.IndexFunc(c.nodes, func(n *node) bool { return n.Name == name })]
}

func (c *cluster) without(n *node) []*node {
	return slices.DeleteFunc(slices.Clone(c.nodes), func(other *node) bool { return other == n })
}

// leader waits for the first group to have one.
func (c *cluster) leader() *node {
	c.t.Helper()
	return c.node(c.leaderOf(c.status()[0].Name))
}

// member returns a node's report on the first group.
func (c *cluster) member(n *node) route.MemberStatus {
	members := c.status()[0].Members
	return members[slices.IndexFunc(members, func(m route.MemberStatus) bool { return m.Node == n.Name })]
}

func (c *cluster) awaitAllInService() {
	c.t.Helper()
	testkit.Await(c.t, "every replica to be in service", func() bool {
		for _, group := range c.status() {
			for _, m := range group.Members {
				if m.Role != "leader" && m.Role != "follower" {
					return false
				}
			}
		}
		return true
	})
}

func (n *node) signal(signal syscall.Signal) {
	err := syscall.Kill(n.PID, signal)
	if err != nil && n.restarted != nil && !n.restarted.running() {
		n.t.Fatalf("%s has ended by itself: %v", n.Name, n.restarted.state)
	}
	testkit.Check(n.t, err)
}

func (n *node) awaitExit() {
	testkit.Await(n.t, n.Name+" to exit", func() bool { return syscall.Kill(n.PID, 0) != nil })
}

func kill(nodes ...*node) {
	for _, n := range nodes {
		n.signal(syscall.SIGKILL)
	}
	for _, n := range nodes {
		n.awaitExit()
	}
}

func (n *node) logFile() string { return filepath.Join(filepath.Dir(n.Config), "acazoo.log") }

func (n *node) log() string {
	log, err := os.ReadFile(n.logFile())
	testkit.Check(n.t, err)
	return string(log)
}

func restart(nodes ...*node) {
	for _, n := range nodes {
		n.restarted = background(n.t, n.logFile(), exec.Command(program, "node", "--config", n.Config))
		n.PID = n.restarted.Pid
	}
	for _, n := range nodes {
		testkit.Await(n.t, n.Name+" to listen", func() bool { return listens(n.Thrift) })
	}
}

func listens(address string) bool {
	conn, err := net.Dial("tcp", address)
	return err == nil && conn.Close() == nil
}

// awaitVerified fails at once if replicas differ.
func (c *cluster) awaitVerified() {
	c.t.Helper()
	testkit.Await(c.t, "a comparison of the replicas", func() bool {
		out, _, err := run(c.command("verify")...)
		if strings.Contains(out, "differ") {
			c.t.Fatal(out)
		}
		return err == nil
	})
}

func (c *cluster) layout() *layout.Cluster {
	c.t.Helper()
	var latest *layout.Cluster
	for _, address := range c.addresses() {
		if found, err := route.Discover(c.t.Context(), []string{address}, native.Credentials{}); err == nil && (latest == nil || found.Version > latest.Version) {
			latest = found
		}
	}
	return latest
}

// leaderOf waits for a group to have one.
func (c *cluster) leaderOf(group string) (name string) {
	c.t.Helper()
	testkit.Await(c.t, "a leader", func() bool {
		name = route.Status{Groups: c.status()}.Group(group).Leader
		return name != ""
	})
	return name
}

func (n *node) awaitRemovalOf(group string) {
	n.t.Helper()
	testkit.Await(n.t, n.Name+" to remove its replica", func() bool {
		_, err := os.Stat(n.data("groups", group))
		return os.IsNotExist(err)
	})
}
