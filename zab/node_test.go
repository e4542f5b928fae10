package zab_test

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/zab"
)

func TestGroupsOfEverySizeAgreeAndSurvivePowerLoss(t *testing.T) {
	for _, size := range []int{1, 3, 5, 7} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			g := startGroup(t, size, zab.Config{})
			committed := g.commit(500, 100)
			g.losePower()
			g.start()
			g.awaitEntries(committed)
			g.awaitEntries(g.commit(10, 100))
		})
	}
}

func TestPeriodicModeSyncsInTheBackground(t *testing.T) {
	g := startGroup(t, 1, zab.Config{SyncInterval: 20 * time.Millisecond})
	g.leader()
	before := g[0].syncs.Load()
	g.commit(1, 100)
	testkit.Await(t, "a sync", func() bool { return g[0].syncs.Load() > before })
}

func TestPeriodicModeCommitsUnsyncedAndNeverDiverges(t *testing.T) {
	g := startGroup(t, 3, zab.Config{SyncInterval: time.Hour})
	for _, m := range g.without(g.leader()) {
		testkit.Await(t, "all to join", func() bool { return m.Status().Role == zab.Following })
	}
	g.awaitEntries(g.commit(20, 100))
	survivor, others := g[0], g[1:]
	survivor.state.flush()
	others.losePower()
	survivor.stop()
	others.start()
	kept := others.commit(1, 100)
	survivor.start()
	g.awaitEntries(kept)
	if len(kept) != 1 || survivor.state.installs != 1 {
		t.Errorf("%d entries were kept, and the survivor took %d snapshots", len(kept), survivor.state.installs)
	}
}

func TestEntriesLargerThanEveryWindowGetThrough(t *testing.T) {
	g := startGroup(t, 3, zab.Config{ElectionTimeout: 10 * time.Second})
	g.awaitEntries(g.commit(2, 17<<20))
	leader := g.leader()
	if _, err := leader.Propose(leader.Status().Epoch, make([]byte, zab.MaxEntryBytes+1)); err == nil {
		t.Error("an entry over the limit was taken")
	}
}

func TestEntryThatTakesLongerThanTheTimeoutToArriveGetsThrough(t *testing.T) {
	g := newGroup(t, 3, zab.Config{})
	g[:2].start()
	committed := g.commit(1, 1<<20)
	g[2].timePerByte = 2 * time.Microsecond
	g[2].start()
	g.awaitEntries(committed)
}

func TestClosedConnectionStartsAnElection(t *testing.T) {
	// No timeout can pass within the test's patience.
	g := startGroup(t, 3, zab.Config{ElectionTimeout: 2 * testkit.Patience})
	old := g.leader()
	g.commit(1, 10)
	old.stop()
	if entries := g.without(old).commit(1, 10); len(entries) != 2 {
		t.Errorf("the new leader has %d entries", len(entries))
	}
}

func TestFollowerBehindTheLogInstallsASnapshotAndLeads(t *testing.T) {
	g := startGroup(t, 3, zab.Config{RetentionBytes: 64 << 10})
	leader := g.leader()
	late := g.without(leader)[0]
	g.awaitEntries(g.commit(1, 10))
	late.stop()
	g.commit(400, 1000)
	leader.state.flush()
	testkit.Await(t, "a trim", func() bool { return leader.Status().Trimmed > 1 })

	late.start()
	g.awaitEntries(g.commit(10, 10))
	if late.state.installs != 1 {
		t.Fatalf("it took %d snapshots", late.state.installs)
	}
	testkit.Check(t, leader.Handover(t.Context(), late.config.Self))
	if g.leader() != late {
		t.Fatal("someone else leads")
	}
	g.awaitEntries(g.commit(10, 10))
}

func TestFault13LogIsNotTrimmedPastTheDurableState(t *testing.T) {
	g := startGroup(t, 1, zab.Config{RetentionBytes: 64 << 10})
	g.commit(200, 1000)
	g[0].state.flush()
	committed := g.commit(400, 1000)
	testkit.Await(t, "a trim", func() bool { return g[0].Status().Trimmed > 0 })
	g.losePower()
	g.start()
	g.awaitEntries(committed)
}

func TestFault16OneFailedSyncStopsTheMemberForGood(t *testing.T) {
	g := startGroup(t, 3, zab.Config{})
	g.awaitEntries(g.commit(1, 10))
	leader := g.leader()
	leader.failNextSync.Store(true)
	_, err := leader.Propose(leader.Status().Epoch, []byte("x"))
	testkit.Check(t, err)
	testkit.Await(t, "it to stop", func() bool { return leader.Status().Role == zab.Stopped })
	if err := leader.Status().Err; !errors.Is(err, errorfs.ErrInjected) {
		t.Errorf("it stopped for %v", err)
	}
	g.without(leader).awaitEntries(g.commit(1, 10))
}

func TestOnlyALeaderWithAQuorumConfirmsReads(t *testing.T) {
	g := startGroup(t, 3, zab.Config{})
	leader := g.leader()
	testkit.Check(t, leader.Confirm(t.Context()))
	for _, follower := range g.without(leader) {
		if err := follower.Confirm(t.Context()); !errors.Is(err, zab.ErrNotLeader) {
			t.Errorf("a follower answered %v", err)
		}
		follower.stop()
	}
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	if err := leader.Confirm(ctx); !errors.Is(err, zab.ErrNotLeader) {
		t.Errorf("a lone leader answered %v", err)
	}
}

func TestHandshakeRefusesStrangers(t *testing.T) {
	g := newGroup(t, 3, zab.Config{})
	g[2].start()
	const good = `{"version":1,"cluster":"test","group":"g","founders":["n0","n1","n2"],"from":"n0","to":"n2","purpose":"messages"}`
	for _, c := range []struct{ old, changed, want string }{
		{"", "", "{}"},
		{`"version":1`, `"version":2`, "version 1 of the peer protocol, not 2"},
		{`"test"`, `"other"`, "belongs to cluster"},
		{`"to":"n2"`, `"to":"n1"`, "it is"},
		{`"n1",`, ``, "began with the members"},
		{`"from":"n0"`, `"from":"n9"`, "has not heard of a member"},
	} {
		conn, err := net.Dial("tcp", g[2].address)
		testkit.Check(t, err)
		hello := strings.Replace(good, c.old, c.changed, 1)
		_, err = conn.Write(append(binary.BigEndian.AppendUint32(nil, uint32(len(hello))), hello...))
		testkit.Check(t, err)
		var size uint32
		testkit.Check(t, binary.Read(conn, binary.BigEndian, &size))
		if answer, _ := io.ReadAll(io.LimitReader(conn, int64(size))); !strings.Contains(string(answer), c.want) {
			t.Errorf("with %s the answer was %s", c.changed, answer)
		}
		testkit.Check(t, conn.Close())
	}
}
