package zab

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/acazoo/acazoo/zab/internal/core"
)

// snapshotPatience is how long a transfer may make no progress. It allows for
// the sender's flush and the receiver's syncs.
const snapshotPatience = time.Minute

// fetch is the snapshot that this node is getting. It travels on a connection
// of its own, so heartbeats never queue behind it.
type fetch struct {
	wanted core.Fetch
	cancel context.CancelFunc
	// staged is set from when the core accepts a snapshot until it is installed.
	staged Snapshot
}

// steerFetchLocked starts and abandons transfers as the core wants.
func (n *Node) steerFetchLocked() {
	wanted := n.member.Fetching()
	if wanted == n.fetch.wanted {
		return
	}
	if n.fetch.cancel != nil {
		n.fetch.cancel()
	}
	if n.fetch.wanted = wanted; wanted.From != "" {
		ctx, cancel := context.WithCancel(n.ctx)
		n.fetch.cancel = cancel
		n.workers.Go(func() { n.runFetch(ctx, wanted) })
	}
}

func (n *Node) runFetch(ctx context.Context, wanted core.Fetch) {
	n.config.Logger.Info("fetching a snapshot, as the leader's log cannot continue this one", "from", wanted.From)
	snapshot, err := n.download(ctx, n.link(string(wanted.From)))
	if err != nil {
		select {
		case <-ctx.Done():
		case <-time.After(n.config.ElectionTimeout): // a lasting fault must not make a tight loop
			n.config.Logger.Warn("snapshot transfer failed", "from", wanted.From, "cause", err)
			n.step(func() { n.member.FetchFailed(wanted) })
		}
		return
	}
	accepted := false
	n.step(func() {
		if accepted = n.member.Fetched(wanted, snapshot.Applied()); accepted {
			n.fetch.staged = snapshot
		}
	})
	if !accepted {
		snapshot.Discard()
	}
}

func (n *Node) download(ctx context.Context, from *link) (Snapshot, error) {
	if from == nil {
		return nil, errors.New("it is no longer a member")
	}
	conn, err := n.transport.dial(ctx, from, forSnapshot)
	if err != nil {
		return nil, err
	}
	defer closeWith(ctx, conn)()
	return n.state.ReceiveSnapshot(bufio.NewReader(patientConn{conn, snapshotPatience}))
}

func (n *Node) upload(conn net.Conn, to string) {
	defer closeWith(n.ctx, conn)()
	if err := n.state.WriteSnapshot(patientConn{conn, snapshotPatience}); err != nil && n.ctx.Err() == nil {
		n.config.Logger.Warn("snapshot transfer failed", "to", to, "cause", err)
	}
}

func (n *Node) install() error {
	n.mu.Lock()
	snapshot := n.fetch.staged
	n.fetch.staged = nil
	n.mu.Unlock()

	at := snapshot.Applied()
	if err := snapshot.Install(); err != nil {
		return fmt.Errorf("installing the snapshot at %v: %w", at, err)
	}
	roster, err := n.stateRoster()
	if err != nil {
		return err
	}
	n.config.Logger.Info("installed a snapshot", "at", at)
	n.step(func() { n.member.Installed(at, roster) })
	return nil
}
