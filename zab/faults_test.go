package zab_test

import (
	"errors"
	"io"
	"math"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/zab"
)

func (m *member) awaitStop(cause error) {
	m.t.Helper()
	testkit.Await(m.t, "it to stop", func() bool { return m.Status().Role == zab.Stopped })
	if err := m.Status().Err; !errors.Is(err, cause) {
		m.t.Fatalf("it stopped for %v", err)
	}
}

func TestFault03EpochThatCannotBeStoredIsNeverPromised(t *testing.T) {
	g := newGroup(t, 3, zab.Config{})
	g[1].start()
	g[1].failNextSync.Store(true)
	g[0].start()
	g[1].awaitStop(errorfs.ErrInjected)
	if status := g[0].Status(); status.Epoch != 0 {
		t.Errorf("the nominee went ahead: %+v", status)
	}
	g[2].start()
	g.without(g[1]).awaitEntries(g.commit(1, 10))
}

func TestFault08CounterRunsPast32Bits(t *testing.T) {
	g := newGroup(t, 3, zab.Config{})
	for _, m := range g {
		m.state.entries, m.state.durable = []zab.Entry{{Zxid: zab.Zxid{Counter: math.MaxUint32 - 5}}}, 1
	}
	g.start()
	committed := g.commit(10, 10)
	g.losePower()
	g.start()
	if g.awaitEntries(committed); lastZxid(committed).Counter != math.MaxUint32+5 {
		t.Errorf("the log ends at %v", lastZxid(committed))
	}
}

func TestFault18MemberThatCannotTruncateStops(t *testing.T) {
	g := startGroup(t, 3, zab.Config{})
	g.awaitEntries(g.commit(1, 10))
	diverged := g.leader()
	others := g.without(diverged)
	for _, m := range others {
		m.failNextSync.Store(true)
	}
	_, err := diverged.Propose(diverged.Status().Epoch, []byte("lonely"))
	testkit.Check(t, err)
	for _, m := range others {
		m.awaitStop(errorfs.ErrInjected)
	}
	others.losePower()
	// Closing syncs its log, so the entry is there and nowhere else.
	testkit.Await(t, "it to give up", func() bool { return diverged.Status().Role == zab.Looking })
	diverged.stop()
	others.start()
	kept := others.commit(2, 10)

	// Once it has started, its first sync is for its promise, and its second for the truncation.
	var started atomic.Bool
	var writes atomic.Int64
	diverged.fault = func(op errorfs.Op) error {
		if op.Kind == errorfs.OpFileSyncData && started.Load() && writes.Add(1) > 1 {
			return syscall.ENOSPC
		}
		return nil
	}
	for _, m := range others {
		m.stop()
	}
	diverged.start()
	started.Store(true)
	others.start()
	diverged.awaitStop(syscall.ENOSPC)
	if applied := diverged.state.list(); len(applied) > 1 && string(applied[1].Data) == "lonely" {
		t.Error("it applied its divergent tail")
	}
	diverged.stop()
	diverged.fault = nil
	diverged.start()
	g.awaitEntries(kept)
}

type panickingJournal struct{ *journal }

func (panickingJournal) Apply([]zab.Entry) error { panic(io.ErrNoProgress) }

func TestPanicStopsOneMemberAndNotTheProcess(t *testing.T) {
	m := newGroup(t, 1, zab.Config{})[0]
	m.config.FS, m.transport = m.disk, zab.NewTransport("test", testkit.Listen(t, m.address))
	var err error
	m.Node, err = zab.Start(m.config, panickingJournal{m.state}, m.transport)
	testkit.Check(t, err)
	_, err = m.Propose(group{m}.leader().Status().Epoch, nil)
	testkit.Check(t, err)
	testkit.Await(t, "it to stop", func() bool { return m.Status().Role == zab.Stopped })
	if err := m.Status().Err; !strings.Contains(err.Error(), "panic: "+io.ErrNoProgress.Error()) {
		t.Errorf("it stopped for %v", err)
	}
}
