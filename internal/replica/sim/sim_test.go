package sim

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/internal/testkit/history"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

var (
	seeds   = flag.Uint64("seeds", 40, "how many seeds to run")
	first   = flag.Uint64("first", 0, "the first seed")
	verbose = flag.Bool("logs", false, "show the replicas' logs")
)

const (
	faults  = 14
	clients = 3
)

type world struct {
	t        *testing.T
	random   *rand.Rand
	logger   *slog.Logger
	net      *network
	members  []zab.Member
	machines []*machine

	syncInterval time.Duration
	losesPower   bool

	history history.History
	serial  atomic.Int64
	*marks
}

// marks counts what the runs have reached. As a log, it counts snapshots.
type marks struct {
	mu     sync.Mutex
	counts map[string]int
}

func (m *marks) mark(what string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.counts[what]++
}

func TestSeeds(t *testing.T) {
	// All seeds share one bubble, as Pebble pools channels from store to store.
	synctest.Test(t, func(t *testing.T) {
		reached := &marks{counts: map[string]int{}}
		seed := *first
		defer func() {
			if t.Failed() {
				t.Logf("replay: go test ./internal/replica/sim -first %d -seeds 1 -logs", seed)
			}
		}()
		for ; seed < *first+*seeds; seed++ {
			if newWorld(t, seed, reached).run(); t.Failed() {
				return
			}
		}
		t.Log(reached.counts)
		for _, what := range []string{
			"crash at a write to .seg", "crash at a write to .sst", "crash at a write to MANIFEST", "crash at a write to STORE",
			"handover", "snapshot", "wipe", "clock jump", "partition",
		} {
			if reached.counts[what] == 0 && *seeds >= 40 {
				t.Errorf("no run reached %q", what)
			}
		}
	})
}

func newWorld(t *testing.T, seed uint64, reached *marks) *world {
	w := &world{
		t: t, random: rand.New(rand.NewPCG(seed, 0)), marks: reached, losesPower: seed%4 != 2,
		net: &network{listeners: map[string]*listener{}, blocked: map[[2]string]chan struct{}{}},
	}
	w.logger = slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelInfo}))
	if !*verbose {
		w.logger = slog.New(slog.DiscardHandler)
	}
	w.logger = slog.New(slog.NewMultiHandler(w.logger.Handler(), snapshotCounter{reached}))
	if seed%4 >= 2 {
		w.syncInterval = 300 * time.Millisecond
	}
	for i := range []int{3, 3, 5, 3, 3, 3, 1}[seed%7] {
		name := fmt.Sprint("n", i)
		w.members, w.machines = append(w.members, zab.Member{Name: name, Address: name}), append(w.machines, &machine{world: w, name: name})
	}
	return w
}

type snapshotCounter struct{ *marks }

func (snapshotCounter) Enabled(_ context.Context, level slog.Level) bool {
	return level == slog.LevelInfo
}
func (s snapshotCounter) WithAttrs([]slog.Attr) slog.Handler { return s }
func (s snapshotCounter) WithGroup(string) slog.Handler      { return s }

func (s snapshotCounter) Handle(_ context.Context, record slog.Record) error {
	if record.Message == "installed a snapshot" {
		s.mark("snapshot")
	}
	return nil
}

func (w *world) run() {
	defer w.net.pumps.Wait()
	for _, m := range w.machines {
		defer m.stop()
		m.start(nil)
	}
	w.configure()
	loading, stop := context.WithCancel(context.Background())
	var load sync.WaitGroup
	defer load.Wait()
	defer stop()
	for range clients {
		c := &client{world: w, random: rand.New(rand.NewPCG(w.random.Uint64(), 0))}
		load.Go(func() { c.run(loading) })
	}
	for range faults {
		w.injectFault()
		time.Sleep(time.Duration(w.random.IntN(1500)) * time.Millisecond)
	}
	stop()
	load.Wait()
	w.recoverAll()
	w.check()
}

func (w *world) leader() *machine {
	if i := slices.IndexFunc(w.machines, func(m *machine) bool { return m.is(zab.Leading) }); i >= 0 {
		return w.machines[i]
	}
	return nil
}

func (w *world) await(what string, holds func() bool) {
	for deadline := time.Now().Add(30 * time.Second); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			for _, m := range w.machines {
				w.t.Logf("%+v", m.run.Load().Status())
			}
			w.t.Fatalf("progress: gave up waiting for %s", what)
		}
	}
}

func (w *world) configure() {
	counter, err := table.ParseType("CounterColumnType")
	testkit.Check(w.t, err)
	schema, err := new(table.Schema).Apply(table.Change{CreateKeyspace: &table.Keyspace{Name: history.Rows.Keyspace, Tables: []*table.Def{
		{Name: history.Counters, ValueType: counter},
		{Name: history.Rows, GCGraceSeconds: 1, Columns: []table.ColumnDef{{Name: []byte("1"), Index: &table.Index{Name: "by_1"}}}},
	}}})
	testkit.Check(w.t, err)
	cluster := &layout.Cluster{ConfigVersion: 1, Schema: schema, Ring: ring.Divide(ring.Murmur3, []string{"g1"})}
	w.await("the schema", func() bool {
		return w.leader() != nil && w.leader().live().Configure(context.Background(), cluster) == nil
	})
	time.Sleep(2 * w.syncInterval)
}

func (w *world) anyMachine() *machine { return w.machines[w.random.IntN(len(w.machines))] }

func (w *world) newFuse() *fuse {
	f := &fuse{path: []string{".seg", ".seg", ".sst", "MANIFEST", "STORE", "g1"}[w.random.IntN(6)], damage: w.damage()}
	f.writes.Store(1 + w.random.Int64N(map[string]int64{".seg": 40, ".sst": 8, "MANIFEST": 6, "STORE": 4, "g1": 150}[f.path]))
	return f
}

func (w *world) injectFault() {
	victim, other, blanks := w.anyMachine(), w.anyMachine(), 0
	if leader := w.leader(); w.random.IntN(2) == 0 && leader != nil {
		victim = leader
	}
	for _, m := range w.machines {
		if m.blank = m.blank && !m.is(zab.Following) && !m.is(zab.Leading); m.blank {
			blanks++
		}
		if w.random.IntN(3) > 0 && m.live() == nil {
			m.start(w.newFuse()) // so that recoveries and snapshots are interrupted too
		}
	}
	switch r := victim.run.Load(); w.random.IntN(11) {
	case 0, 1:
		r.fuse.Store(w.newFuse())
	case 2:
		r.crash(w.damage())
	case 3:
		for _, m := range w.machines {
			m.run.Load().crash(w.damage())
		}
	case 4:
		w.mark("partition")
		for _, m := range w.machines {
			w.net.block(victim.name, m.name)
			w.net.block(m.name, victim.name)
		}
	case 5:
		w.mark("partition")
		w.net.block(victim.name, other.name)
	case 6:
		w.mark("clock jump")
		victim.skew.Store(w.random.Int64N(int64(2*time.Hour)) - int64(time.Hour))
	case 7:
		r.duties.Go(func() { _ = r.Handover(r.alive, 0, other.name, "test") })
		if w.random.IntN(2) == 0 {
			time.Sleep(time.Duration(w.random.IntN(12)) * time.Millisecond)
			other.run.Load().crash(w.damage())
		}
	case 8:
		if blanks < len(w.machines)/2 {
			w.mark("wipe")
			victim.stop()
			victim.blank, victim.returning = true, true
			victim.start(w.newFuse())
		}
	default:
		w.net.heal()
	}
}

func (w *world) recoverAll() {
	w.net.heal()
	for _, m := range w.machines {
		m.run.Load().fuse.Store(nil)
	}
	synctest.Wait() // for a fuse that is just blowing
	for _, m := range w.machines {
		if m.live() == nil {
			m.start(nil)
		}
	}
}

func (w *world) check() {
	ctx, c := context.Background(), &client{world: w}
	for _, call := range cells.Reads() {
		w.await("a read", func() bool { _, err := c.call(call); return err == nil })
	}
	// In periodic mode a power loss may take acknowledged writes, but replicas still agree.
	if w.syncInterval == 0 || !w.losesPower {
		testkit.Check(w.t, w.history.Check(0))
	}
	var all [][]native.Digest
	w.await("every member's digests", func() bool {
		leader := w.leader()
		if all = nil; leader == nil {
			return false
		}
		mark, err := leader.live().Mark(ctx, time.Second)
		for i := 0; i < len(w.machines) && err == nil; i++ {
			var digests []native.Digest
			digests, err = w.machines[i].live().Digests(ctx, time.Second, mark)
			all = append(all, digests)
		}
		return err == nil
	})
	if len(slices.CompactFunc(slices.Clone(all), slices.Equal)) != 1 {
		w.t.Fatalf("the replicas differ: %+v", all)
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.counts["calls answered"] += w.history.Answered
}
