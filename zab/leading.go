package zab

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/acazoo/acazoo/zab/internal/core"
)

var (
	// ErrNotLeader means that the member does not lead, or not in that epoch.
	ErrNotLeader = core.ErrNotLeader
	// ErrBusy means that the leader's backlog is full, or that it is handing
	// over. Status tells when to try again.
	ErrBusy = core.ErrBusy
)

// Propose broadcasts data, if this member leads in the given epoch; the caller
// must not change data afterwards. It does not wait. The entry is committed
// when the state machine gets it; if the epoch ends first, it may be or not.
//
// By the time a member is Leading it has applied all entries of earlier epochs
// that will ever commit, and its own commit in the order of the calls.
func (n *Node) Propose(epoch Epoch, data []byte) (Zxid, error) {
	if len(data) > MaxEntryBytes {
		return Zxid{}, fmt.Errorf("an entry of %d bytes is over the limit of %d", len(data), MaxEntryBytes)
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.view.Role != Leading {
		return Zxid{}, ErrNotLeader
	}
	zxid, err := n.member.Propose(epoch, data)
	if err != nil {
		n.publishLocked()
		return zxid, err
	}
	n.flushDue.raise()
	return zxid, nil
}

// readBatch is the reads that wait for one round.
type readBatch struct {
	epoch Epoch
	round uint64
	err   error
	done  chan struct{}
}

// Confirm returns once the state machine holds every entry that was committed
// before the call, so that a read of it is linearizable. Only the leader can
// know that; other members return ErrNotLeader.
func (n *Node) Confirm(ctx context.Context) error {
	batch, err := n.joinReadBatch()
	if err != nil {
		return err
	}
	select {
	case <-batch.done:
		return batch.err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (n *Node) joinReadBatch() (*readBatch, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.view.Role != Leading {
		return nil, ErrNotLeader
	}
	round, err := n.member.Read(n.view.Epoch)
	if err != nil {
		return nil, err
	}
	if len(n.reads) == 0 || n.reads[len(n.reads)-1].round != round {
		n.reads = append(n.reads, &readBatch{epoch: n.view.Epoch, round: round, done: make(chan struct{})})
		n.flushDue.raise()
	}
	return n.reads[len(n.reads)-1], nil
}

func (n *Node) releaseReadsLocked() {
	for ; len(n.reads) > 0; n.reads = n.reads[1:] {
		batch := n.reads[0]
		if n.view.Role != Leading || n.view.Epoch != batch.epoch {
			batch.err = ErrNotLeader
		} else if batch.round > n.member.ReleasedRound() {
			return
		}
		close(batch.done)
	}
}

// Handover passes leadership to another member, and returns once this one
// follows it. It waits up to two election timeouts for a successor that is
// behind. If it fails, this member still leads, or the group elects as usual.
func (n *Node) Handover(ctx context.Context, successor string) error {
	if n.link(successor) == nil {
		return fmt.Errorf("%s is not another member of %s", successor, n.config.Group)
	}
	if err := n.beginHandover(ctx, core.ID(successor)); err != nil {
		return err
	}
	for {
		status := n.Status()
		switch {
		case status.Role == Following && status.Leader == successor:
			return nil
		case status.Role == Following, status.Role == Stopped, status.Role == Leading && !status.Busy:
			return fmt.Errorf("%s did not take over", successor)
		}
		select {
		case <-status.Changed:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (n *Node) beginHandover(ctx context.Context, successor core.ID) error {
	for attempt := 0; ; attempt++ {
		err := ErrNotLeader
		n.step(func() { err = n.member.Handover(successor) })
		if err == nil || errors.Is(err, ErrNotLeader) || attempt == 2*electionTicks {
			return err
		}
		select {
		case <-time.After(n.config.heartbeat()): // a follower's progress is reported this often
		case <-ctx.Done():
			return err
		}
	}
}
