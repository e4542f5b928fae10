package e2e

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/acazoo/acazoo/internal/testkit"
)

func TestHandoversForCompactionsFailNoRequest(t *testing.T) {
	c := startWithTable(t, "--set", "storage.memtable_size=64KiB", "--set", "compaction.threshold=1", "--set", "compaction.cooldown=100ms")
	first, l := c.status()[0].Epoch, startLoad(c, c.nodes...)
	testkit.Await(t, "five handovers", func() bool {
		l.awaitWrites(200)
		return c.status()[0].Epoch >= first+5
	})
	if done := c.acazoo("compact"); strings.Count(done, "has compacted g1") != 3 {
		t.Errorf("acazoo compact printed:\n%s", done)
	}
	l.verify(c.nodes...)
	l.expectNoErrors()
}

func TestTerminatedLeaderHandsOverFirst(t *testing.T) {
	c := startWithTable(t)
	leader := c.leader()
	l := startLoad(c, c.without(leader)...)
	l.awaitWrites(200)
	leader.signal(syscall.SIGTERM)
	leader.awaitExit()
	l.awaitWrites(200)
	l.expectNoErrors()
	// Only a leader that was still running can have followed its successor.
	if want := fmt.Sprint("role=follower leader=", c.leader().Name, " epoch=", c.status()[0].Epoch); !strings.Contains(leader.log(), want) {
		t.Errorf("its log lacks %q", want)
	}
}

func TestHandoverToASuccessorThatDiesFailsNoRequest(t *testing.T) {
	c := startWithTable(t)
	leader := c.leader()
	successor := c.without(leader)[0]
	l := startLoad(c, c.without(successor)...)
	for range 5 {
		c.acazoo("elect", "g1", "--to", leader.Name)
		l.awaitWrites(100)
		electing := make(chan struct{})
		go func() {
			defer close(electing)
			_, _, _ = run(c.command("elect", "g1", "--to", successor.Name, "--timeout", "1s")...) // either outcome is right
		}()
		l.awaitWrites(30)
		kill(successor)
		<-electing
		l.awaitWrites(100)
		restart(successor)
		c.awaitAllInService()
	}
	l.verify(c.nodes...)
	l.expectNoErrors()
}
