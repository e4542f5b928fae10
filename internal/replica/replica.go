// Package replica joins zab to lsm. On the leader it orders writes and confirms
// reads; on every member it applies the committed log to the store.
package replica

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/turns"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

// Options configure a replica. The folders of Log and Store are set from Dir.
type Options struct {
	Dir        string
	Log        zab.Config
	Store      lsm.Options
	Transport  *zab.Transport
	Compaction Compaction

	// OnHandover, if set, is told of each that this member has completed.
	OnHandover func(began time.Time, cause string)

	// RetryRecords overrides the number of writes that are remembered.
	RetryRecords int
	// Clock overrides time.Now.
	Clock func() time.Time
}

// Replica is one member's copy of a group's data.
type Replica struct {
	group       string
	partitioner ring.Partitioner
	logger      *slog.Logger
	clock       func() time.Time
	onHandover  func(began time.Time, cause string)
	store       *lsm.Store
	node        *zab.Node
	compactor   *compactor
	warming     warming
	pins        pins
	snapshots   leases[*lsm.Snapshot]
	feeds       leases[*feedSnapshot]
	storeFailed chan error
	damage      atomic.Pointer[error]
	// open ends when Close begins.
	open    context.Context
	stop    context.CancelFunc
	workers sync.WaitGroup

	// config is the group's configuration as of the last entry applied. It is
	// published just before the store changes to match, so a read that finds it
	// unchanged afterwards has seen data that it describes.
	config atomic.Pointer[config]
	// The store holds every write up to appliedStamp, and none after visibleStamp.
	appliedStamp, visibleStamp atomic.Int64
	status                     atomic.Pointer[zab.Status]

	intake atomic.Pointer[native.Intake]
	// logHeldAt is where the tail of a move starts, while this member sends one.
	logHeldAt atomic.Pointer[zab.Zxid]

	// applying is held while the store changes, for those who need it, the stamps and config to agree.
	applying sync.Mutex

	rowLocks rowLocks
	// mu orders proposals. It is taken before any lock of node.
	mu      sync.Mutex
	retries retryTable
	term    term
}

// Open opens the replica's folder and joins its group.
func Open(o Options) (_ *Replica, err error) {
	r := &Replica{
		group: o.Log.Group, partitioner: o.Store.Partitioner, clock: o.Clock, onHandover: o.OnHandover,
		logger: cmp.Or(o.Log.Logger, slog.Default()), storeFailed: make(chan error, 1),
		warming: warming{requests: make(chan note, 1), replies: make(chan note, maxUnreadNotes)},
	}
	r.snapshots.life, r.snapshots.limit, r.feeds.life, r.feeds.limit = snapshotLife, maxSnapshots, feedSnapshotLife, maxFeedSnapshots
	if r.clock == nil {
		r.clock = time.Now
	}
	r.retries.maxRecords, r.compactor = o.RetryRecords, newCompactor(r, o)
	r.wire(&o)
	if r.store, err = lsm.Open(o.Store); err != nil {
		return nil, err
	}
	if err = r.load(); err == nil {
		r.node, err = zab.Start(o.Log, stateMachine{r}, o.Transport)
	}
	if err != nil {
		return nil, errors.Join(err, r.store.Close())
	}
	r.status.Store(new(r.node.Status()))
	r.open, r.stop = context.WithCancel(context.Background())
	for _, work := range []func(context.Context){r.compactor.run, r.serveWarming, r.watchStore} {
		r.workers.Go(func() { work(r.open) })
	}
	return r, nil
}

// wire points the options of the log and the store at the replica.
func (r *Replica) wire(o *Options) {
	o.Store.Dir, o.Log.Dir = filepath.Join(o.Dir, "store"), filepath.Join(o.Dir, "log")
	o.Log.OnNote, o.Store.OnBacklog, o.Store.OnFailure = r.receive, r.compactor.stir, r.noteFailure
	o.Store.Arriving = func(token ring.Token) bool { return !r.ownsToken(r.config.Load(), token) }
	if o.Compaction.Policy.TakesTurns() {
		o.Store.HeavyBytes = o.Compaction.Threshold
	}
	if o.Compaction.Policy.TakesTurns() || o.Compaction.Policy == turns.Paced {
		pacer := &r.compactor.Disk.pacer
		o.Log.FS, o.Store.FS = pacer.ForLogs(cmp.Or(o.Log.FS, vfs.Default)), pacer.ForStores(cmp.Or(o.Store.FS, vfs.Default))
	}
}

// Close leaves the group, and flushes and closes the store.
func (r *Replica) Close() error {
	r.stop()
	r.workers.Wait()
	err := r.node.Close()
	r.pins.releaseAll()
	r.snapshots.closeAll()
	r.feeds.closeAll()
	return errors.Join(err, r.store.Close())
}

// now never precedes an applied write, even if an earlier leader's clock was fast.
func (r *Replica) now() table.Stamp {
	return table.Stamp(max(r.clock().UnixMicro(), r.appliedStamp.Load()))
}

// Status returns the replica's view of its group.
func (r *Replica) Status() native.ReplicaStatus {
	s, backlog := r.node.Status(), r.store.Backlog()
	status := native.ReplicaStatus{
		Group: r.group, Role: string(s.Role), Leader: s.Leader, Epoch: uint64(s.Epoch),
		Trimmed: s.Trimmed, Applied: s.Applied, Logged: s.Logged, Source: s.Source, Debt: backlog.Debt, Compacting: backlog.Running,
	}
	roster, _ := r.node.Roster()
	status.Voters, status.Stamp = roster.Voters, table.Stamp(r.appliedStamp.Load())
	if s.Role == zab.Following && !slices.Contains(roster.Voters, r.compactor.self) {
		status.Role = native.RoleLearner
	}
	if s.Err != nil {
		status.Failure = s.Err.Error()
	}
	return status
}

// Work returns what the store has done, and has yet to do.
func (r *Replica) Work() (lsm.Counters, lsm.Backlog) { return r.store.Counters(), r.store.Backlog() }

// Lag is as zab.Node.Lag.
func (r *Replica) Lag(member string) (entries uint64, known bool) { return r.node.Lag(member) }

// CheckLeader takes note that suspect is silent, and waits for someone else to
// lead. Then, or when the wait is over, it returns the replica's view.
func (r *Replica) CheckLeader(ctx context.Context, wait time.Duration, suspect string) native.ReplicaStatus {
	r.node.Suspect(suspect)
	hold := hold{wait: wait}
	for {
		s := r.standing()
		if (s.Role == zab.Leading || s.Role == zab.Following) && s.Leader != suspect || !hold.until(ctx, s.Changed) {
			return r.Status()
		}
	}
}

// Standing returns who leads. Its counters are out of date.
func (r *Replica) Standing() zab.Status { return *r.standing() }

// Compact rewrites the replica's store whole, when it is given a turn.
func (r *Replica) Compact(ctx context.Context) error { return r.store.Compact(ctx) }
