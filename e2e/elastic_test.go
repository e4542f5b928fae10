package e2e

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/table"
)

// rowsByGroup counts where the stock is.
func (c *cluster) rowsByGroup(s *stock) map[string]int {
	counts, cluster := map[string]int{}, c.layout()
	for i := range s.rows {
		counts[cluster.Owner(stockKey(i))]++
	}
	return counts
}

func (n *node) tableBytes(group string) (total int64) {
	files, _ := filepath.Glob(n.data("groups", group, "store/gen-*/*.sst"))
	for _, file := range files {
		if info, err := os.Stat(file); err == nil {
			total += info.Size()
		}
	}
	return total
}

// keepBusy runs each kind of request through the Go client, and fails the test on any error.
func (c *cluster) keepBusy(s *stock) (stop func()) {
	t, native := c.t, c.client()
	c.acazoo("create", "app.counters", "--value-type", "CounterColumnType")
	ctx, cancel := context.WithCancel(t.Context())
	var clients sync.WaitGroup
	repeat := func(pause time.Duration, call func(i int) error) {
		clients.Go(func() {
			for i := 0; ctx.Err() == nil && !t.Failed(); i++ {
				if err := call(i); err != nil {
					t.Error(err)
				}
				time.Sleep(pause)
			}
		})
	}
	repeat(time.Millisecond, func(i int) error {
		sum, err := native.Table(keyspace, "counters").Add(t.Context(), stockKey(i%50), theColumn, 1)
		if err == nil && sum != int64(i/50+1) {
			return fmt.Errorf("addition %d gave %d", i, sum)
		}
		return err
	})
	repeat(5*time.Millisecond, func(i int) error {
		var mutations []table.Mutation
		var keys [][]byte
		for j := range 4 {
			keys = append(keys, fmt.Append(nil, "batch", (i+7*j)%40))
			mutations = append(mutations, table.Mutation{Table: table.Name{Keyspace: keyspace, Table: family}, Key: keys[j], Puts: []table.Put{{Name: theColumn, Value: fmt.Append(nil, i)}}})
		}
		if err := []func(context.Context, []table.Mutation) error{native.Batch, native.AtomicBatch}[i%2](t.Context(), mutations); err != nil {
			return err
		}
		rows, err := native.Table(keyspace, family).GetRows(t.Context(), keys, table.Slice{}, []client.ReadOption{{}, client.Timeline()}[i/2%2])
		if err == nil && i/2%2 == 0 && slices.ContainsFunc(rows, func(r table.Row) bool { return string(r.Cells[0].Value) != fmt.Sprint(i) }) {
			return fmt.Errorf("after batch %d it read %v", i, rows)
		}
		return err
	})
	repeat(500*time.Millisecond, func(int) error { s.check(nil); return nil })
	repeat(3*time.Second, func(i int) error {
		return native.CreateTable(t.Context(), table.Def{Name: table.Name{Keyspace: "other", Table: fmt.Sprint("t", i)}})
	})
	stop = func() { cancel(); clients.Wait() }
	t.Cleanup(stop)
	return stop
}

func TestClientsSeeNoErrorWhileGroupsAndMembersChange(t *testing.T) {
	c := startWithTable(t, "--nodes", "5")
	s := c.addStock(4000)
	c.acazoo("compact")
	full := c.nodes[0].tableBytes("g1")
	l, stop := startLoad(c, c.nodes[0], c.nodes[4]), c.keepBusy(s)

	s.check(func() { c.acazoo("group", "add", "g2", "n3", "n4", "n5", "--rate", "256KiB") })
	before := c.layout()
	c.acazoo("group", "add", "g3", "n1", "n4", "n5")
	after := c.layout()
	for i := range s.rows {
		if owner := after.Owner(stockKey(i)); owner != "g3" && owner != before.Owner(stockKey(i)) {
			t.Fatalf("row %d has moved between the old groups", i)
		}
	}
	if counts := c.rowsByGroup(s); min(counts["g1"], counts["g2"], counts["g3"]) < 1200 {
		t.Errorf("the rows are shared as %v", counts)
	}
	testkit.Await(t, "the old owner to free its space", func() bool { return c.nodes[0].tableBytes("g1") < full*2/3 })
	s.check(func() { c.acazoo("group", "remove", "g2") })
	c.nodes[2].awaitRemovalOf("g2")

	c.acazoo("member", "add", "g1", "n4")
	c.acazoo("member", "add", "g1", "n5")
	var removed string
	for range 2 {
		removed = c.leaderOf("g1")
		c.acazoo("member", "remove", "g1", removed)
		c.node(removed).awaitRemovalOf("g1")
	}
	c.acazoo("member", "replace", "g1", c.leaderOf("g1"), removed)

	c.acazoo("elect", "g3", "--to", "n4")
	c.acazoo("drain", "n4")
	if status := c.acazoo("status"); !strings.Contains(status, "drained") || c.leaderOf("g3") == "n4" {
		t.Errorf("after the drain:\n%s", status)
	}
	c.node("n4").terminate()
	l.awaitWrites(200)
	restart(c.node("n4"))
	c.acazoo("resume", "n4")

	stop()
	l.expectNoErrors()
	l.verify(c.nodes[1])
	s.checkTombstones()
	c.awaitVerified()
}

// TestChaosWhileGrowingAndShrinking goes from one group to three and back, and from
// three members to five and back, killing whoever takes part.
func TestChaosWhileGrowingAndShrinking(t *testing.T) {
	t.Parallel()
	c := newChaos(t)
	c.deployment = deployNodes(t, 5, c.settingsFor)
	c.acazoo("group", "add", "g0", "n1", "n2", "n3")
	c.acazoo("create", keyspace+"."+family)
	s := c.addStock(1500)
	c.run(func() {
		first := c.layout().Groups[0].Name
		second, third := fmt.Sprint("b", c.counts["rounds"]), fmt.Sprint("c", c.counts["rounds"])
		if groups := c.layout().Groups; len(groups) > 1 {
			c.underFire("group", "remove", groups[1].Name, "--rate", "200KiB")
		}
		c.underFire("group", "add", second, "n3", "n4", "n5", "--rate", "100KiB")
		c.underFire("group", "add", third, "n1", "n4", "n5", "--rate", "100KiB")
		c.underFire("group", "remove", first, "--rate", "100KiB")
		c.underFire("member", "add", second, "n1")
		c.underFire("member", "add", second, "n2")
		c.underFire("member", "remove", second, c.leaderOf(second))
		leader := c.leaderOf(second)
		c.underFire("member", "remove", second, leader)
		c.underFire("member", "replace", second, c.leaderOf(second), leader)
		if groups := c.layout().Groups; len(groups) != 2 || len(groups[0].Members) != 3 {
			t.Fatalf("the groups are %+v", groups)
		}
		s.check(nil)
	})
	s.checkTombstones()
}

// underFire starts a change, and kills until it is through.
func (c *chaos) underFire(args ...string) {
	c.awaitAllInService()
	c.awaitManagers(2)
	c.acazoo(append(args, "--no-wait", "--timeout", "30s")...)
	for deadline := time.Now().Add(5 * testkit.Patience); time.Now().Before(deadline); {
		cluster := c.layout()
		if !cluster.Moving() && !slices.ContainsFunc(cluster.Groups, func(g layout.Group) bool { return g.Settled != g.Revision }) {
			return
		}
		group := cluster.Group(args[2])
		if cluster.Move != nil {
			group = cluster.Group([]string{cluster.Move.From, cluster.Move.To}[c.random.IntN(2)])
		} else if group == nil {
			continue
		}
		victims := []*node{c.node(group.Members[c.random.IntN(len(group.Members))])}
		switch c.counts["kills"]++; c.random.IntN(6) {
		case 0:
			for _, manager := range c.managers {
				manager.stop(syscall.SIGKILL)
			}
		case 1:
			victims = c.nodes
		case 2, 3, 4:
			victims[0] = c.node(cmp.Or(group.Leader, group.Members[0]))
		}
		kill(victims...)
		time.Sleep(time.Duration(c.random.IntN(500)) * time.Millisecond)
		restart(victims...)
		for i, manager := range c.managers {
			if !manager.running() {
				c.startManager(i)
			}
		}
		time.Sleep(time.Duration(c.random.IntN(5000)) * time.Millisecond)
	}
	c.t.Fatalf("%q has not come to an end", args)
}

func TestRangeChangesHandsWhileTheManagersAreDead(t *testing.T) {
	t.Parallel()
	d := deploy(t)
	s := d.addStock(300)
	d.acazoo("split", "g1", "--to", "g2", "--rate", "10KiB", "--no-wait")
	testkit.Await(t, "a piece to begin", func() bool { return d.layout().Move != nil })
	for _, manager := range d.managers {
		manager.stop(syscall.SIGKILL)
	}
	move := d.layout().Move
	router := route.New(d.layout(), route.Options{})
	defer router.Close()
	testkit.Await(t, "the cut-over", func() bool {
		intake, _ := router.Courier("g2")(t.Context(), native.Step{Kind: native.StepAsk, Move: move.ID})
		return intake.Passed
	})
	kill(d.nodes...)
	restart(d.nodes...)
	s.checkTombstones()
	d.checkServesEveryKey(d.nodes, 1)

	d.startManager(0)
	expectFailure(t, "still moving", d.command("group", "remove", "g1", "--timeout", "30s")...)
	d.acazoo("moves", "--cancel")
	if cluster := d.layout(); cluster.Moving() || cluster.Ring.After(move.Span(cluster.Partitioner).Start).Owner != "g2" {
		t.Errorf("after the cancellation:\n%s", d.acazoo("ring"))
	}
	s.check(nil)
	d.awaitVerified()
}

func TestOrderedRingSplitsAtAKeyAndAtAMedianAndDevGrowsIt(t *testing.T) {
	t.Parallel()
	c := startWithTable(t, "--partitioner", "ordered")
	s := c.addStock(1000)
	c.dev.stop(syscall.SIGTERM)
	c.start("--groups", "2", "--nodes", "4")
	if counts := c.rowsByGroup(s); min(counts["g1"], counts["g2"]) < 400 {
		t.Errorf("the median left %v", counts)
	}
	c.acazoo("group", "add", "g3", "n4", "--empty")
	c.acazoo("split", "--at", string(stockKey(899)), "--to", "g3")
	if counts := c.rowsByGroup(s); counts["g3"] != 100 {
		t.Errorf("the split left %v", counts)
	}
	expectFailure(t, "already", c.command("split", "--at", "z", "--to", "g3")...)
	c.acazoo("group", "remove", "g2")
	s.checkTombstones()

	c.dev.stop(syscall.SIGTERM)
	c.start("--groups", "2")
	if counts := c.rowsByGroup(s); counts["g1"] != 900 || len(c.status()) != 2 {
		t.Errorf("after a restart it has %v", counts)
	}
}

func TestDevGrowsAHashedRing(t *testing.T) {
	t.Parallel()
	c := startWithTable(t)
	s := c.addStock(900)
	c.dev.stop(syscall.SIGTERM)
	c.start("--groups", "3")
	if counts := c.rowsByGroup(s); min(counts["g1"], counts["g2"], counts["g3"]) < 250 {
		t.Errorf("the rows are shared as %v", counts)
	}
	s.checkTombstones()
	c.checkServesEveryKey(c.nodes, 1)
}

func TestDeadMemberIsReplacedAndALostMajorityRecovered(t *testing.T) {
	t.Parallel()
	c := startWithTable(t, "--nodes", "4")
	s := c.addStock(300)
	dead, spare := c.nodes[0], c.nodes[3]
	kill(dead)
	expectFailure(t, "no majority", c.command("member", "remove", "g1", "n2")...)
	expectFailure(t, "needs no recovery", c.command("recover", "g1", "--accept-loss")...)
	c.acazoo("member", "replace", "g1", dead.Name, spare.Name)
	c.acazoo("forget", dead.Name)

	testkit.Await(t, "the newcomer to be in service", func() bool { return c.member(spare).Role == "follower" || c.leader() == spare })
	kill(spare)
	c.acazoo("put", "app.rows", "lost", "c=1")
	kill(c.nodes[1:3]...)
	restart(spare)
	if out, _, err := run(c.command("recover", "g1")...); err == nil || !strings.Contains(out, "acknowledged without n4 is lost") || c.status()[0].Leader != "" {
		t.Fatalf("without consent it printed %s, and ended with %v", out, err)
	}
	c.acazoo("recover", "g1", "--accept-loss")
	s.check(nil)
	expectFailure(t, "found nothing", c.command("get", "app.rows", "lost")...)

	// The old members come back, with entries that the group no longer has.
	restart(c.nodes[:3]...)
	for _, n := range c.nodes[1:3] {
		c.acazoo("member", "add", "g1", n.Name)
		if kept, _ := filepath.Glob(n.data("former/g1-*/log")); len(kept) != 1 {
			t.Errorf("%s has not kept its old replica", n.Name)
		}
	}
	dead.awaitRemovalOf("g1")
	c.awaitVerified()
	kill(spare)
	s.checkTombstones()
}
