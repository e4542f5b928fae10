package zab

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/acazoo/acazoo/zab/internal/core"
	"github.com/acazoo/acazoo/zab/internal/wal"
)

// errClosed is why a Node has stopped, if it has not failed.
var errClosed = errors.New("the replica is closed")

// IsDamage reports whether an error of Start or Status means that the log has
// lost something that it had synced.
func IsDamage(err error) bool { return errors.Is(err, wal.ErrCorrupt) || errors.Is(err, core.ErrGap) }

// Node runs one member of a group: it feeds the protocol core with messages,
// time and completions, and carries out its effects.
//
// Whichever goroutine has an input steps the core under mu. Effects are only
// queued there; the disk, the state machine and each peer have a goroutine of
// their own, so none can hold up the others or the timers.
type Node struct {
	config    Config
	state     StateMachine
	log       *wal.Log
	transport *Transport

	// These are replaced under mu, and never changed.
	incarnation atomic.Pointer[string]
	links       atomic.Pointer[map[core.ID]*link]

	ctx     context.Context
	stop    context.CancelCauseFunc
	workers sync.WaitGroup

	diskQueue  queue[*core.DiskOp]
	applyQueue queue[func() error]
	flushDue   signal

	mu     sync.Mutex
	member *core.Member
	view   view
	reads  []*readBatch
	fetch  fetch
	// advanced, if anyone waits for it, is closed once advancedFrom is not the last entry applied.
	advanced     chan struct{}
	advancedFrom uint64
}

// Start recovers the log and joins the group.
func Start(config Config, state StateMachine, transport *Transport) (*Node, error) {
	if config = config.withDefaults(); !slices.ContainsFunc(config.Members, func(m Member) bool { return m.Name == config.Self }) {
		return nil, fmt.Errorf("%s is not one of the members of %s", config.Self, config.Group)
	}
	log, err := wal.Open(wal.Options{FS: config.FS, Dir: config.Dir, SegmentBytes: config.segmentBytes(), Expected: config.Returning})
	if err != nil {
		return nil, err
	}
	n := &Node{
		config: config, state: state, log: log, transport: transport,
		diskQueue: newQueue[*core.DiskOp](), applyQueue: newQueue[func() error](), flushDue: newSignal(),
		view: view{changed: make(chan struct{})},
	}
	coreConfig := core.Config{
		Self: core.ID(config.Self), ElectionTicks: electionTicks,
		BatchBytes: batchBytes, WindowBytes: windowBytes, BacklogBytes: backlogBytes, HandoverLag: handoverLag,
		BusyEntries: busyEntries, MayLoseCommits: config.SyncInterval > 0, FirstSession: rand.Uint64(),
		Rejoining: log.IsReplacement(), Sources: convertNames[core.ID](config.Sources),
	}
	roster, err := n.stateRoster()
	if err == nil {
		n.member, err = core.New(coreConfig, log.Stored(), state.Applied(), roster)
	}
	if err != nil {
		return nil, errors.Join(err, log.Close())
	}
	n.ctx, n.stop = context.WithCancelCause(context.Background())
	n.links.Store(&map[core.ID]*link{})
	n.incarnation.Store(new(string))
	if err := transport.add(n); err != nil {
		return nil, errors.Join(err, log.Close())
	}
	n.SetMembers(config.Members)
	for _, work := range []func(){n.runClock, n.runDisk, n.runApplier} {
		n.workers.Go(func() {
			defer func() { n.Fail(panicked(recover())) }()
			work()
		})
	}
	return n, nil
}

// Close stops the node and closes its log. The state machine is not used afterwards.
func (n *Node) Close() error {
	n.Fail(errClosed)
	n.transport.remove(n)
	n.workers.Wait()
	if n.fetch.staged != nil {
		n.fetch.staged.Discard()
	}
	return n.log.Close()
}

// Suspect says that a client finds a leader silent. If this member follows it
// and does not hear from it either, it gives up after half the usual time.
func (n *Node) Suspect(leader string) {
	n.step(func() { n.member.Suspect(core.ID(leader)) })
}

// Fail stops the node for good, unless cause is nil. After a failed write nobody
// knows what the disk holds, so the node must acknowledge nothing more.
func (n *Node) Fail(cause error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.failLocked(cause)
}

func (n *Node) failLocked(cause error) {
	if cause == nil || n.ctx.Err() != nil {
		return
	}
	if !errors.Is(cause, errClosed) {
		n.config.Logger.Error("replica stopped", "cause", cause)
	}
	n.stop(cause)
	n.publishLocked()
}

// panicked turns what recover returns into an error, so that a bug stops one
// member and not the whole process.
func panicked(cause any) error {
	if cause == nil {
		return nil
	}
	return fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
}

// step gives the core an input and dispatches the effects.
func (n *Node) step(input func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.ctx.Err() != nil {
		return
	}
	defer func() { n.failLocked(panicked(recover())) }()
	input()
	effects, err := n.member.Flush()
	if err != nil {
		n.failLocked(err)
		return
	}
	// The goroutine woken last runs first, so messages leave before a sync blocks the thread.
	for _, entries := range effects.Deliver {
		n.applyQueue.push(func() error { return n.apply(entries) })
	}
	if effects.Install {
		n.applyQueue.push(n.install)
	}
	for _, op := range effects.Disk {
		n.diskQueue.push(op)
	}
	for _, msg := range effects.Send {
		if l := n.link(string(msg.To)); l != nil {
			l.send(msg)
		}
	}
	n.steerFetchLocked()
	n.publishLocked()
}

// runClock supplies ticks, and flushes on behalf of proposals and reads.
func (n *Node) runClock() {
	ticker := time.NewTicker(n.config.heartbeat())
	defer ticker.Stop()
	var pulse <-chan time.Time
	for {
		select {
		case <-n.ctx.Done():
			return
		case <-n.flushDue:
			// Requests that are ready to run join this batch; nothing waits on a timer.
			runtime.Gosched()
			if n.step(func() {}); pulse == nil {
				pulse = time.After(pulseDelay)
			}
		case <-pulse:
			pulse = nil
			n.step(func() {
				if n.member.Pulse() {
					pulse = time.After(pulseDelay)
				}
			})
		case <-ticker.C:
			n.step(func() {
				n.member.Tick()
				n.member.Trim(n.state.Durable().Counter)
			})
		}
	}
}

func (n *Node) runApplier() {
	for {
		select {
		case <-n.ctx.Done():
			return
		case <-n.applyQueue.ready:
			for _, task := range n.applyQueue.take() {
				if err := task(); err != nil {
					n.Fail(err)
					return
				}
			}
		}
	}
}

func (n *Node) apply(entries []Entry) error {
	last := entries[len(entries)-1].Zxid
	if err := n.state.Apply(entries); err != nil {
		return fmt.Errorf("applying the entries up to %v: %w", last, err)
	}
	n.step(func() { n.member.Applied(last.Counter) })
	return nil
}
