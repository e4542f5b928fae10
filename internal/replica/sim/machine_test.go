package sim

import (
	"context"
	"math/rand/v2"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"
	"github.com/cockroachdb/pebble/v2/vfs/errorfs"

	"github.com/acazoo/acazoo/internal/replica"
	"github.com/acazoo/acazoo/internal/turns"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/zab"
)

// machine is a member through all its crashes.
type machine struct {
	*world
	name string
	skew atomic.Int64
	// blank holds from a wipe until the member is seen in service.
	blank     bool
	returning bool
	run       atomic.Pointer[run]
}

// run is a machine from one start to its crash. The replica goes on for a while
// after that, but nobody hears from it, and its disk has been copied before.
type run struct {
	*replica.Replica
	transport *zab.Transport
	disk      *vfs.MemFS
	alive     context.Context
	die       context.CancelFunc
	duties    sync.WaitGroup

	// fuse, if set, crashes the machine at one of its next writes.
	fuse     atomic.Pointer[fuse]
	crashing sync.Mutex
	remains  *vfs.MemFS
}

type fuse struct {
	path   string
	writes atomic.Int64
	damage vfs.CrashCloneCfg
}

func (r *run) crash(damage vfs.CrashCloneCfg) {
	r.crashing.Lock()
	defer r.crashing.Unlock()
	if r.die(); r.remains == nil {
		r.remains = r.disk.CrashClone(damage)
	}
}

// damage keeps everything in a crash of the process. A power loss keeps any share
// of the blocks that were not synced, which tears writes.
func (w *world) damage() vfs.CrashCloneCfg {
	kept := 100
	if w.losesPower {
		kept = []int{0, 30, 70, 100}[w.random.IntN(4)]
	}
	return vfs.CrashCloneCfg{UnsyncedDataPercent: kept, RNG: rand.New(rand.NewPCG(w.random.Uint64(), 0))}
}

func (m *machine) watch(r *run) vfs.FS {
	return errorfs.Wrap(r.disk, errorfs.InjectorFunc(func(op errorfs.Op) error {
		if op.Kind.ReadOrWrite() != errorfs.OpIsWrite {
			return nil
		}
		if f := r.fuse.Load(); f != nil && strings.Contains(op.Path, f.path) && f.writes.Add(-1) == 0 {
			m.mark("crash at a write to " + f.path)
			r.crash(f.damage)
		}
		// Only the log may take time. Pebble holds mutexes meanwhile, which stops the clock.
		if op.Kind == errorfs.OpFileSyncData && strings.HasSuffix(op.Path, ".seg") {
			time.Sleep(2 * time.Millisecond)
		}
		return nil
	}))
}

// start ends the last run, and begins one on what that has left.
func (m *machine) start(first *fuse) {
	r := &run{disk: m.stop()}
	r.alive, r.die = context.WithCancel(context.Background())
	r.fuse.Store(first)
	listener, disk := m.net.listen(r.alive, m.name), m.watch(r)
	r.transport = zab.NewTransport("sim", listener)
	var err error
	r.Replica, err = replica.Open(replica.Options{
		Dir: "g1", Transport: r.transport, RetryRecords: 2000,
		Log: zab.Config{
			Group: "g1", Self: m.name, Members: m.members, FS: disk, Returning: m.returning, Logger: m.logger.With("node", m.name),
			SyncInterval: m.syncInterval, RetentionBytes: 1,
			Dial: func(ctx context.Context, address string) (net.Conn, error) { return m.net.dial(ctx, listener, address) },
		},
		Store:      lsm.Options{FS: disk, MemtableBytes: 64 << 10, Logger: m.logger.With("node", m.name)},
		Compaction: replica.Compaction{Policy: turns.Weighted, Threshold: 1, Cooldown: time.Second},
		Clock:      func() time.Time { return time.Now().Add(time.Duration(m.skew.Load())) },
		OnHandover: func(time.Time, string) { m.mark("handover") },
	})
	if err != nil {
		_ = r.transport.Close()
		m.t.Fatalf("%s does not open: %v", m.name, err)
	}
	r.duties.Go(func() { r.BuildIndexes(r.alive) })
	r.duties.Go(func() { r.Sweep(r.alive, time.Second, 1<<20) })
	m.run.Store(r)
}

// stop returns the machine's disk.
func (m *machine) stop() *vfs.MemFS {
	r := m.run.Swap(nil)
	if r == nil {
		return vfs.NewCrashableMem()
	}
	if failure := r.Status().Failure; failure != "" && r.alive.Err() == nil {
		m.t.Errorf("%s has stopped: %s", m.name, failure)
	}
	r.crash(m.damage())
	r.duties.Wait()
	_, _ = r.Close(), r.transport.Close()
	return r.remains
}

// live returns the present run, unless the machine is down.
func (m *machine) live() *run {
	if r := m.run.Load(); r != nil && r.alive.Err() == nil {
		return r
	}
	return nil
}

func (m *machine) is(role zab.Role) bool {
	r := m.live()
	return r != nil && r.Standing().Role == role
}
