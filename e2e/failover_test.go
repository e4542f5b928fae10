package e2e

import (
	"errors"
	"fmt"
	"strings"
	"syscall"
	"testing"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/testkit"
)

func TestNoAcknowledgedWriteIsLostToKills(t *testing.T) {
	for _, durability := range []string{"batch", "periodic"} {
		t.Run(durability, func(t *testing.T) {
			// Small memtables put flushes and trims among the kills.
			c := startWithTable(t, "--set", "durability="+durability, "--set", "storage.memtable_size=256KiB", "--set", "log.retention=256KiB")
			l := startLoad(c, c.nodes...)
			for range 3 {
				l.awaitWrites(500)
				leader := c.leader()
				kill(leader)
				l.awaitWrites(500)
				restart(leader)
			}
			l.awaitWrites(500)
			kill(c.nodes...)
			restart(c.nodes...)
			l.awaitWrites(500)
			l.verify(c.nodes...)
		})
	}
}

func TestRequestsWaitThroughAnElection(t *testing.T) {
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGSTOP} {
		t.Run(signal.String(), func(t *testing.T) {
			c := startWithTable(t)
			leader := c.leader()
			l := startLoad(c, c.without(leader)...)
			l.awaitWrites(300)
			leader.signal(signal)
			l.awaitWrites(300)
			if signal == syscall.SIGSTOP {
				leader.signal(syscall.SIGCONT)
				l.verify(leader) // whose first reads must not be answered from its old state
			} else {
				l.verify(c.without(leader)...)
			}
			l.expectNoErrors()
		})
	}
}

func TestElectMovesLeadershipWithoutErrors(t *testing.T) {
	c := startWithTable(t)
	l := startLoad(c, c.nodes...)
	for i := range 9 {
		l.awaitWrites(200)
		before, successor := c.leader(), c.nodes[i%3]
		if i >= 6 {
			if c.acazoo("elect", "g1"); c.leader() == before {
				t.Fatalf("%s still leads", before.Name)
			}
		} else if c.acazoo("elect", "g1", "--to", successor.Name); c.leader() != successor {
			t.Fatalf("%s does not lead", successor.Name)
		}
	}
	l.verify(c.nodes...)
	l.expectNoErrors()
}

func TestFollowerPastRetentionCatchesUpFromASnapshotAndLeads(t *testing.T) {
	c := startWithTable(t, "--set", "storage.memtable_size=256KiB", "--set", "log.retention=128KiB")
	leader := c.leader()
	late := c.without(leader)[0]
	l := startLoad(c, c.without(late)...)
	l.awaitWrites(100)
	kill(late)

	missed, s, rows := c.member(leader).Logged, leader.session(), 0
	value := func(row int) string { return strings.Repeat(fmt.Sprint(row, " "), 4000) }
	testkit.Await(t, "the log to move on", func() bool {
		for range 50 {
			testkit.Check(t, s.put(fmt.Sprint("big", rows), 1, "c", value(rows)))
			rows++
		}
		return c.member(c.leader()).Trimmed > missed
	})
	restart(late)
	c.awaitAllInService()
	if !strings.Contains(late.log(), "installed a snapshot") {
		t.Fatal("it caught up without a snapshot")
	}

	if c.acazoo("elect", "g1", "--to", late.Name); c.leader() != late {
		t.Fatal("it does not lead")
	}
	l.awaitWrites(300)
	l.expectNoErrors()
	kill(leader)
	l.verify(late)
	s = late.session()
	for row := range rows {
		if got, err := s.get(fmt.Sprint("big", row)); err != nil || got["c"] != value(row) {
			t.Fatalf("row %d is wrong: %v", row, err)
		}
	}
}

func TestNoQuorumIsUnavailableAndWritesNothing(t *testing.T) {
	t.Parallel()
	c := startWithTable(t, "--set", "request_timeout=2s")
	survivor := c.leader()
	s := survivor.session()
	testkit.Check(t, s.put("k", 1, "c", "before"))
	kill(c.without(survivor)...)
	testkit.Await(t, "the leader to step down", func() bool { return c.member(survivor).Role == "looking" })

	_, readErr := s.get("k")
	for _, err := range []error{readErr, s.put("k", 2, "c", "refused")} {
		if _, ok := errors.AsType[*cassandra.UnavailableException](err); !ok {
			t.Errorf("got %v", err)
		}
	}
	expectFailure(t, "majority", c.command("put", "app.rows", "k", "c=refused", "--timeout", "1s")...)
	restart(c.without(survivor)...)
	c.awaitAllInService()
	if row, err := s.get("k"); err != nil || row["c"] != "before" {
		t.Errorf("got %v, %v", row, err)
	}
}

func TestUnknownOutcomeIsTimedOut(t *testing.T) {
	t.Parallel()
	c := startWithTable(t, "--set", "request_timeout=2s", "--set", "election_timeout=20s")
	leader := c.leader()
	s := leader.session()
	testkit.Check(t, s.put("k", 1, "c", "before"))
	for _, n := range c.without(leader) {
		n.signal(syscall.SIGSTOP)
	}
	testkit.Await(t, "the followers to halt", func() bool { return c.member(c.without(leader)[0]).Role == "down" })
	if _, ok := errors.AsType[*cassandra.TimedOutException](s.put("k", 2, "c", "in doubt")); !ok {
		t.Error("the write did not time out")
	}
	kill(c.nodes...)
}
