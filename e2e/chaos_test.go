package e2e

import (
	"context"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/internal/testkit/history"
)

var (
	chaosSpan = flag.Duration("chaos", 0, "how long TestChaos goes on after its first round")
	chaosSeed = flag.Uint64("chaos-seed", 1, "the seed of its faults")
)

// chaos is two groups on three nodes and ZooKeeper, with logs and memtables so small
// that snapshots and compactions are common.
type chaos struct {
	*deployment
	net    *switchboard
	random *rand.Rand
	native *client.Client
	serial atomic.Int64
	// settled holds what earlier rounds have left in their cells.
	settled map[history.Call]int64
	counts  map[string]int
}

// TestChaos runs in rounds. Each has every fault once, in a random order, on cells
// of its own. It ends with a check of its history, and a comparison of the replicas.
func TestChaos(t *testing.T) {
	t.Parallel()
	c := newChaos(t)
	c.deployment = deployWith(t, c.settingsFor)
	c.run(c.injectFaults)
}

func newChaos(t *testing.T) *chaos {
	return &chaos{net: newSwitchboard(t), random: rand.New(rand.NewPCG(*chaosSeed, 0)), settled: map[history.Call]int64{}, counts: map[string]int{}}
}

func (c *chaos) settingsFor(name string, port int) string {
	c.net.serve(name, port)
	return "host: " + relayHost + "\nbind: 127.0.0.1\nrequest_timeout: 2s\nretention: 64KiB\nmemtable_size: 128KiB\nthreshold: 256KiB\ninterval: 2s\n"
}

// run disturbs the cluster once in each round.
func (c *chaos) run(disturb func()) {
	t := c.t
	c.acazoo("create", history.Counters.String(), "--value-type", "CounterColumnType")
	var err error
	c.native, err = client.Connect(t.Context(), client.Config{Nodes: c.addresses(), ZooKeeper: []string{c.zk.Address}, Timeout: 2 * time.Second})
	testkit.Check(t, err)
	defer func() { _ = c.native.Close() }()

	for end := time.Now().Add(*chaosSpan); c.counts["rounds"] == 0 || time.Now().Before(end); c.counts["rounds"]++ {
		c.round(history.Cells(fmt.Sprint(c.counts["rounds"], "/")), disturb)
	}
	for call, want := range c.settled {
		if got := c.read(new(history.History), call); got != want {
			t.Errorf("%s held %d after its round, and now holds %d", call.Key, want, got)
		}
	}
	for _, n := range c.nodes {
		c.counts["snapshots"] += strings.Count(n.log(), "installed a snapshot")
		if log := n.log(); strings.Contains(log, "panic") || strings.Contains(log, "replica stopped") || strings.Contains(log, "damaged") {
			t.Errorf("%s has logged a failure", n.Name)
		}
	}
	t.Log(c.counts)
}

func (c *chaos) round(cells history.Cells, disturb func()) {
	var h history.History
	loading, stop := context.WithCancel(c.t.Context())
	var load sync.WaitGroup
	defer load.Wait()
	defer stop()
	for _, n := range c.nodes[:3] {
		viaThrift, hangUp := thriftCaller(n.Thrift)
		seed := c.random.Uint64()
		load.Go(func() { c.callUntil(loading, &h, cells, viaThrift, seed); hangUp() })
		load.Go(func() { c.callUntil(loading, &h, cells, nativeCaller(c.native), seed+1) })
	}
	load.Go(func() { c.addBallast(loading) })
	disturb()
	stop()
	load.Wait()

	c.awaitAllInService()
	for _, call := range cells.Reads() {
		c.settled[call] = c.read(&h, call)
	}
	testkit.Check(c.t, h.Check(5*testkit.Patience))
	c.awaitVerified()
	if c.counts["answered"] += h.Answered; h.Answered < 100 {
		c.t.Fatalf("only %d calls were answered", h.Answered)
	}
	c.counts["refused"] += h.Refused
	c.counts["in doubt"] += h.InDoubt
}

func (c *chaos) callUntil(ctx context.Context, h *history.History, cells history.Cells, perform caller, seed uint64) {
	random, seen := rand.New(rand.NewPCG(seed, 0)), map[string]int64{}
	for ; ctx.Err() == nil; time.Sleep(time.Duration(random.IntN(20)) * time.Millisecond) {
		call := cells.Draw(random, c.serial.Add(1), seen)
		if result, err := h.Record(call, func() (history.Result, error) { return perform(c.t.Context(), call) }); err == nil && call.Kind == history.Read {
			seen[call.Key] = result.Value
		}
	}
}

func (c *chaos) addBallast(ctx context.Context) {
	for i := 0; ctx.Err() == nil; i++ {
		_, _ = c.native.Table(keyspace, family).Put(ctx, fmt.Append(nil, "ballast", i%100), fmt.Append(nil, i%7), fmt.Appendf(make([]byte, 8000), "%d", i))
		time.Sleep(20 * time.Millisecond)
	}
}

func (c *chaos) read(h *history.History, call history.Call) (value int64) {
	testkit.Await(c.t, "a read", func() bool {
		result, err := h.Record(call, func() (history.Result, error) { return nativeCaller(c.native)(c.t.Context(), call) })
		value = result.Value
		return err == nil
	})
	return value
}

// injectFaults lets each fault overlap the next, half of the time.
func (c *chaos) injectFaults() {
	faults := c.faults()
	names := slices.Sorted(maps.Keys(faults))
	c.random.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
	var undo []func()
	busy := map[*node]bool{}
	mend := func() {
		for _, f := range undo {
			f()
		}
		undo = nil
		clear(busy)
	}
	for _, name := range names {
		victim := c.nodes[c.random.IntN(len(c.nodes))]
		if len(undo) == 0 && c.random.IntN(2) == 0 {
			victim = c.leader()
		}
		if busy[victim] || name == "kill all" {
			mend()
		}
		busy[victim], undo = true, append(undo, faults[name](victim))
		c.counts["faults"]++
		time.Sleep(time.Duration(c.random.IntN(2500)) * time.Millisecond)
		if len(undo) > 1 || name == "kill all" || c.random.IntN(2) == 0 {
			mend()
			time.Sleep(time.Duration(c.random.IntN(1000)) * time.Millisecond)
		}
	}
	mend()
}

// faults each return their undoing.
func (c *chaos) faults() map[string]func(*node) func() {
	return map[string]func(*node) func(){
		"kill":     func(n *node) func() { kill(n); return func() { restart(n) } },
		"kill all": func(*node) func() { kill(c.nodes...); return func() { restart(c.nodes...) } },
		"pause":    func(n *node) func() { n.signal(syscall.SIGSTOP); return func() { n.signal(syscall.SIGCONT) } },
		"wipe": func(n *node) func() {
			kill(n)
			testkit.Check(c.t, os.RemoveAll(n.data("groups/g1")))
			return func() { restart(n) }
		},
		"cut from peers": func(n *node) func() { // clients still reach it, and would see a stale leader
			for _, other := range c.nodes {
				c.net.block(n.Name, other.Name)
				c.net.block(other.Name, n.Name)
			}
			return c.net.heal
		},
		"cut one way":  func(n *node) func() { c.net.block(n.Name, c.without(n)[c.random.IntN(2)].Name); return c.net.heal },
		"lose replies": func(n *node) func() { c.net.block(n.Name, anyone); return c.net.heal },
		"elect": func(n *node) func() {
			_, _, _ = run(c.command("elect", fmt.Sprint("g", 1+c.random.IntN(2)), "--to", n.Name, "--timeout", "1s")...)
			return func() {}
		},
		"kill ZooKeeper": func(*node) func() { c.zk.Kill(); return c.zk.Start },
	}
}
