package zab_test

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/zab"
)

func (g group) setVoters(version uint64, voters ...string) {
	t := g[0].t
	t.Helper()
	testkit.Await(t, "a roster", func() bool {
		leader := g.leader()
		return leader.ChangeRoster(t.Context(), leader.Status().Epoch, func(zab.Roster) zab.Roster { return zab.Roster{Version: version, Voters: voters} }) == nil
	})
}

func TestRosterSurvivesPowerLossInTheLogTheStateAndASnapshot(t *testing.T) {
	g := newGroup(t, 3, zab.Config{Founders: []string{"n0"}, RetentionBytes: 1, SyncInterval: time.Hour})
	g[1].config.Returning, g[2].config.Returning = true, true
	g[:2].start()
	g.setVoters(1, "n0", "n1")
	expect := func(members group) {
		t.Helper()
		for _, m := range members {
			testkit.Await(t, "the roster", func() bool {
				roster, committed := m.Roster()
				return committed && roster.Version == 1 && slices.Equal(roster.Voters, []string{"n0", "n1"})
			})
		}
	}
	g.losePower()
	g[:2].start()
	expect(g[:2])

	g[:2].awaitEntries(g.commit(100, 4000))
	for _, m := range g[:2] {
		m.state.flush()
		testkit.Await(t, "a trim", func() bool { return m.Status().Trimmed > 1 })
	}
	if _, err := g[0].Reread(t.Context(), zab.Zxid{}); !errors.Is(err, zab.ErrTrimmed) {
		t.Errorf("reading the trimmed log: %v", err)
	}
	g.losePower()
	g.start()
	expect(g)
}

func TestSyncMakesPeriodicCommitsDurable(t *testing.T) {
	g := startGroup(t, 3, zab.Config{SyncInterval: time.Hour})
	want := g.commit(10, 10)
	testkit.Check(t, g.leader().Sync(t.Context(), g.leader().Status().Epoch))
	g.losePower()
	g.start()
	if got := g.leader().state.list(); len(got) <= len(want) {
		t.Fatalf("%d entries are left of %d and a roster", len(got), len(want))
	}
	if got, err := g.leader().Reread(t.Context(), want[3].Zxid); err != nil || got[0].Zxid != want[4].Zxid {
		t.Errorf("it read %v, %v", got, err)
	}
}

func TestSurvivorImposesItselfAndTakesOthersIn(t *testing.T) {
	g := startGroup(t, 3, zab.Config{})
	want := g.commit(5, 10)
	g.awaitEntries(want)
	g[0].stop()
	g[1].stop()
	survivor := g[2]
	survivor.SetMembers(survivor.config.Members[2:])
	for range 2 {
		survivor.Impose(7, 40)
	}
	if entries := g.commit(1, 10); len(entries) != len(want)+2 || survivor.Status().Epoch <= 40 {
		t.Fatalf("it has %d entries, in %+v", len(entries), survivor.Status())
	}

	g[0].disk, g[0].config.Returning = vfs.NewCrashableMem(), true
	g[0].start()
	survivor.SetMembers(survivor.config.Members)
	g.setVoters(8, "n2", "n0")
	g.without(g[1]).awaitEntries(g.commit(1, 10))
}
