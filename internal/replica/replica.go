// Package replica joins zab to lsm. On the leader it orders writes and confirms
// reads; on every member it applies the committed log to the store.
package replica

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

// Options configure a replica. The folders of Log and Store are set from Dir.
type Options struct {
	Dir       string
	Log       zab.Config
	Store     lsm.Options
	Transport *zab.Transport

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
	store       *lsm.Store
	node        *zab.Node

	// config is the group's configuration as of the last entry applied. It is
	// published just before the store changes to match, so a read that finds it
	// unchanged afterwards has seen data that it describes.
	config atomic.Pointer[config]
	// The store holds every write up to appliedStamp, and none after visibleStamp.
	appliedStamp, visibleStamp atomic.Int64
	status                     atomic.Pointer[zab.Status]

	rowLocks rowLocks
	// mu orders proposals. It is taken before any lock of node.
	mu      sync.Mutex
	retries retryTable
	term    term
}

// Open opens the replica's folder and joins its group.
func Open(o Options) (*Replica, error) {
	o.Store.Dir, o.Log.Dir = filepath.Join(o.Dir, "store"), filepath.Join(o.Dir, "log")
	store, err := lsm.Open(o.Store)
	if err != nil {
		return nil, err
	}
	r := &Replica{group: o.Log.Group, partitioner: o.Store.Partitioner, clock: o.Clock, store: store, logger: cmp.Or(o.Log.Logger, slog.Default())}
	if r.clock == nil {
		r.clock = time.Now
	}
	r.retries.maxRecords = o.RetryRecords
	if err = r.load(); err == nil {
		r.node, err = zab.Start(o.Log, stateMachine{r}, o.Transport)
	}
	if err != nil {
		return nil, errors.Join(err, store.Close())
	}
	r.status.Store(new(r.node.Status()))
	return r, nil
}

// Close leaves the group, and flushes and closes the store.
func (r *Replica) Close() error {
	return errors.Join(r.node.Close(), r.store.Close())
}

// now never precedes an applied write, even if an earlier leader's clock was fast.
func (r *Replica) now() table.Stamp {
	return table.Stamp(max(r.clock().UnixMicro(), r.appliedStamp.Load()))
}

// Status returns the replica's view of its group.
func (r *Replica) Status() native.ReplicaStatus {
	s := r.node.Status()
	status := native.ReplicaStatus{
		Group: r.group, Role: string(s.Role), Leader: s.Leader, Epoch: uint64(s.Epoch),
		Trimmed: s.Trimmed, Applied: s.Applied, Logged: s.Logged,
	}
	if s.Err != nil {
		status.Failure = s.Err.Error()
	}
	return status
}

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

// Readdress tells where another member listens now.
func (r *Replica) Readdress(member zab.Member) { r.node.Readdress(member) }

// Handover passes the leadership to another member.
func (r *Replica) Handover(ctx context.Context, wait time.Duration, successor string) error {
	s, err := r.awaitLeading(ctx, &hold{wait: wait})
	if err != nil || s.Leader == successor {
		return err
	}
	if err := r.node.Handover(ctx, successor); err != nil {
		return native.Unavailablef("%v", err)
	}
	return nil
}
