package replica

import (
	"crypto/rand"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/internal/turns"
	"github.com/acazoo/acazoo/lsm"
)

// turnsGroup is a group in which every compaction that is due counts as heavy.
type turnsGroup struct {
	group
	mu sync.Mutex
	// What was seen at the end of each heavy compaction.
	heavyJobs               map[*member]int
	byLeader, mostAtOneTime int
}

func startTurns(t *testing.T, size int, policy turns.Policy, cooldown time.Duration) *turnsGroup {
	g := &turnsGroup{heavyJobs: map[*member]int{}}
	var started atomic.Pointer[[]*Replica]
	g.group = startGroupWith(t, size, func(m *member) {
		m.options.Compaction = Compaction{Policy: policy, Threshold: 1, Cooldown: cooldown}
		m.options.Store.MemtableBytes = 4 << 20
		m.options.Store.OnJob = func(job lsm.Job) {
			if replicas := started.Load(); replicas != nil && !job.Flush {
				g.observe(m, *replicas)
			}
		}
	})
	var replicas []*Replica
	for _, m := range g.group {
		replicas = append(replicas, m.Replica)
	}
	started.Store(&replicas)
	return g
}

func (g *turnsGroup) observe(m *member, replicas []*Replica) {
	own := replicas[slices.Index(g.group, m)]
	if !own.store.Backlog().Running {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.heavyJobs[m]++; own.Status().Role == native.RoleLeader {
		g.byLeader++
	}
	running := slices.DeleteFunc(slices.Clone(replicas), func(r *Replica) bool { return !r.store.Backlog().Running })
	g.mostAtOneTime = max(g.mostAtOneTime, len(running))
}

// flushOnce makes every member's L0 one deeper. The write may meet a handover.
func (g *turnsGroup) flushOnce() {
	t, rows := g.group[0].t, setting("a", rand.Text())
	for i := range 20 {
		rows = append(rows, setting(fmt.Sprint(i), rand.Text())...)
	}
	var reply native.WriteReply
	once := g.leader().fresh()
	testkit.Await(t, "a write", func() (done bool) {
		var err error
		reply, err = g.leader().Write(background, time.Second, once, rows)
		return err == nil
	})
	for _, m := range g.group {
		testkit.Await(t, "it to be applied", func() bool { return m.appliedStamp.Load() >= int64(reply.Stamp) })
		testkit.Check(t, m.store.Flush())
	}
}

func (g *turnsGroup) allHaveCompacted(times int) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return !slices.ContainsFunc(g.group, func(m *member) bool { return g.heavyJobs[m] < times || m.store.Backlog().Heavy })
}

func TestLeaderIsNeverTheOneCompacting(t *testing.T) {
	for policy, size := range map[turns.Policy]int{turns.Random: 3, turns.RoundRobin: 5, turns.Weighted: 3} {
		t.Run(string(policy), func(t *testing.T) {
			g := startTurns(t, size, policy, 0)
			for round := 1; round <= 3; round++ {
				for range 6 {
					g.flushOnce()
				}
				testkit.Await(t, "everyone's turn", func() bool { return g.allHaveCompacted(round) })
			}
			g.mu.Lock()
			defer g.mu.Unlock()
			if g.byLeader > 0 || g.mostAtOneTime > size/2 {
				t.Errorf("the leader compacted %d times, and %d compacted at once", g.byLeader, g.mostAtOneTime)
			}
		})
	}
}

func TestLeaderThatCannotHandOverCompactsBeforeWritesStall(t *testing.T) {
	g := startTurns(t, 3, turns.Weighted, time.Hour)
	leader := g.leader()
	flush := func(times int) {
		for range times {
			g.flushOnce()
		}
	}
	flush(12)
	testkit.Await(t, "the leader's backlog to be urgent", func() bool { return leader.store.Backlog().Urgent })
	g.mu.Lock()
	early := g.byLeader
	g.mu.Unlock()
	flush(8)
	testkit.Await(t, "the last resort", func() bool { return g.allHaveCompacted(1) })
	if early > 0 || g.leader() != leader {
		t.Errorf("it compacted %d times too early, or handed over within the cooldown", early)
	}
}

func TestLoneMemberCompacts(t *testing.T) {
	g := startTurns(t, 1, turns.Weighted, time.Hour)
	for range 6 {
		g.flushOnce()
	}
	testkit.Await(t, "a compaction", func() bool { return g.allHaveCompacted(1) })
}

func TestManualCompactionTakesTurns(t *testing.T) {
	g := startTurns(t, 3, turns.Weighted, 0)
	g.flushOnce()
	g.flushOnce()
	var compacting sync.WaitGroup
	for _, m := range g.group {
		compacting.Go(func() {
			if err := m.Compact(t.Context()); err != nil {
				t.Error(err)
			}
		})
	}
	compacting.Wait()
	testkit.Await(t, "all to have compacted", func() bool { return g.allHaveCompacted(1) })
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.byLeader > 0 || g.mostAtOneTime > 1 {
		t.Errorf("the leader compacted %d times, and %d compacted at once", g.byLeader, g.mostAtOneTime)
	}
}

func TestSuccessorHasReadTheHotRowsBeforeItLeads(t *testing.T) {
	var fileReads atomic.Int64
	g := startGroupWith(t, 3, func(m *member) {
		m.wrapStore = func(fs vfs.FS) vfs.FS {
			return errorfs.Wrap(fs, errorfs.InjectorFunc(func(op errorfs.Op) error {
				if op.Kind == errorfs.OpFileReadAt && m.options.Log.Self == "n2" {
					fileReads.Add(1)
				}
				return nil
			}))
		}
	})
	leader, successor := g[0], g[2]
	g.elect(leader)
	value := string(make([]byte, 5000))
	for i := range 10 {
		leader.put(fmt.Sprint(i), value)
	}
	testkit.Await(t, "it to apply", func() bool { return successor.Status().Applied == leader.Status().Applied })
	testkit.Check(t, successor.store.Flush())
	for i := range 1000 {
		leader.expect(fmt.Sprint(i%10), value)
	}
	g.elect(successor)
	warmed := fileReads.Load()
	for i := range 10 {
		successor.expect(fmt.Sprint(i), value)
	}
	if cold := fileReads.Load() - warmed; cold > 0 || warmed < 10 {
		t.Errorf("it read its files %d times before it led, and %d times after", warmed, cold)
	}
}
