package lsm

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
)

// Depths of L0 at which a store stops being patient. Both lie far below
// maxSublevels, so that waiting for a turn never leads to a write stall.
const (
	urgentSublevels   = 12
	criticalSublevels = 20
	// gateInterval is how often the gate looks again unprompted.
	gateInterval = time.Second
)

// Backlog is the compaction work that a store has before it.
type Backlog struct {
	// Debt estimates the bytes that compactions will have to rewrite.
	Debt int64
	// Heavy says that a compaction is due or running, and that the debt is at
	// least Options.HeavyBytes. It starts only once AllowHeavy has been called.
	Heavy bool
	// Running says that such a compaction is under way, or without a gate, any.
	Running bool
	// Started counts those that have begun, since the store was opened or replaced.
	Started int
	// Urgent says that the work should not wait much longer. A little later it
	// passes the gate unasked.
	Urgent bool
}

// Backlog returns the latest estimate. It is cheap.
func (s *Store) Backlog() Backlog { return *s.live.Load().gate.backlog.Load() }

// AllowHeavy lets the next heavy compaction pass the gate, or takes that back.
// One that is running goes on.
func (s *Store) AllowHeavy(allowed bool) {
	s.heavyAllowed.Store(allowed)
	signal(s.live.Load().gate.wake)
}

// Compact rewrites the whole store into its lowest level. Its work counts as
// debt, and passes the gate like any other. It ends early with ctx, or when the
// store closes.
func (s *Store) Compact(ctx context.Context) error {
	return s.use(func(g *generation) error {
		ctx, cancel := context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(s.open, cancel)()
		defer context.AfterFunc(g.health, cancel)()
		g.gate.manual.Add(1)
		defer g.gate.manual.Add(-1)
		return g.db.Compact(ctx, []byte{}, []byte{0xff}, false)
	})
}

// gate is Pebble's compaction scheduler, and runs one compaction at a time.
// Pebble asks with its mutex held, where the debt cannot be read. So every
// request is refused, and a goroutine grants it afterwards.
type gate struct {
	store   *Store
	wake    chan struct{}
	backlog atomic.Pointer[Backlog]
	// manual counts the calls of Store.Compact under way.
	manual atomic.Int32
	busy   atomic.Bool
}

func newGate(s *Store) *gate {
	g := &gate{store: s, wake: make(chan struct{}, 1)}
	g.backlog.Store(&Backlog{})
	return g
}

func (g *gate) run(ctx context.Context, db *pebble.DB) {
	ticker := time.NewTicker(gateInterval)
	defer ticker.Stop()
	for {
		next := g.admit(db)
		if previous := g.backlog.Swap(&next); *previous != next && g.store.onBacklog != nil {
			g.store.onBacklog()
		}
		select {
		case <-ctx.Done():
			return
		case <-g.wake:
		case <-ticker.C:
		}
	}
}

// admit starts the next compaction if it may run, and returns the backlog.
func (g *gate) admit(db *pebble.DB) Backlog {
	m := db.Metrics()
	// Pebble's estimate leaves L0 out while there is nothing below it.
	b := Backlog{Debt: max(int64(m.Compact.EstimatedDebt), m.Levels[0].TablesSize), Started: g.backlog.Load().Started}
	manual := g.manual.Load() > 0
	if manual {
		b.Debt = max(b.Debt, m.Total().TablesSize)
	}
	if g.store.heavyBytes == 0 {
		b.Running = m.Compact.NumInProgress > 0 // Pebble schedules for itself
		return b
	}
	if g.busy.Load() {
		b.Running = g.backlog.Load().Running
		return b.graded(b.Running, m.Levels[0].Sublevels)
	}
	due, compaction := db.GetWaitingCompaction()
	// Optional compactions tidy up a file or two, whatever the debt.
	b = b.graded(due && b.Debt >= g.store.heavyBytes && (manual || !compaction.Optional), m.Levels[0].Sublevels)
	if due && (!b.Heavy || g.store.heavyAllowed.Swap(false) || m.Levels[0].Sublevels >= criticalSublevels) {
		if g.busy.Store(true); !db.Schedule(g) {
			g.busy.Store(false)
			b = b.graded(false, 0)
		} else if b.Heavy {
			b.Running, b.Started = true, b.Started+1
		}
	}
	return b
}

func (b Backlog) graded(heavy bool, sublevels int32) Backlog {
	b.Heavy, b.Urgent = heavy, heavy && sublevels >= urgentSublevels
	return b
}

// The methods of pebble.CompactionScheduler. The gate's goroutine runs only
// while the DB is open, so it needs no registering.

func (*gate) Register(int, pebble.DBForCompaction) {}
func (*gate) Unregister()                          {}
func (*gate) UpdateGetAllowedWithoutPermission()   {}

func (g *gate) TrySchedule() (bool, pebble.CompactionGrantHandle) {
	signal(g.wake)
	return false, nil
}

// The methods of pebble.CompactionGrantHandle.

func (*gate) Started()                                          {}
func (*gate) MeasureCPU(pebble.CompactionGoroutineKind)         {}
func (*gate) CumulativeStats(pebble.CompactionGrantHandleStats) {}

func (g *gate) Done() {
	g.busy.Store(false)
	signal(g.wake)
}
