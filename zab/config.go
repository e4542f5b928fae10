// Package zab is atomic broadcast of opaque bytes within a group, by the ZAB
// protocol. It keeps a durable log, and delivers the committed entries to a
// StateMachine, in the same order on every member.
package zab

import (
	"cmp"
	"context"
	"io"
	"log/slog"
	"net"
	"time"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/zab/internal/core"
)

// MaxEntryBytes is the size of the largest proposal.
const MaxEntryBytes = 32 << 20

// Limits of flow control; core.Config explains each.
const (
	batchBytes   = 512 << 10
	windowBytes  = 4 << 20
	backlogBytes = 16 << 20
	busyEntries  = 8
	handoverLag  = 8192

	// pulseDelay is half of the longest that a busy leader puts anything off.
	pulseDelay = 5 * time.Millisecond

	// electionTicks is the number of heartbeats in an election timeout.
	electionTicks = 10
	// pinFactor is how many times its retention the log may grow for the sake of
	// a follower that is catching up.
	pinFactor = 16
)

type (
	// Epoch numbers a leadership. At most one leader ever proposes in an epoch.
	Epoch = core.Epoch
	// Zxid identifies an entry by its epoch and its position in the log.
	Zxid = core.Zxid
	// Entry is one broadcast value.
	Entry = core.Entry
)

// Member is a member of a group.
type Member struct {
	Name string
	// Address is where the member's Transport listens.
	Address string
	// Incarnation changes when the member starts afresh, on another disk. Members
	// talk only if they agree on it, so the earlier disk cannot come back and vote.
	Incarnation string
}

// Config describes one member of one group. Zero limits take their defaults.
type Config struct {
	Group string
	Self  string
	// Members hold a replica each, whether they vote or not, until SetMembers.
	Members []Member
	// Founders are the voters that the group began with, and must never change. The
	// default is all of Members.
	Founders []string
	// Sources, if there are any, make the member an observer, until SetSources.
	Sources []string

	// FS and Dir locate the log. The default FS is the operating system's.
	FS  vfs.FS
	Dir string
	// Returning says that the member has run before, or that the voters have changed
	// since the founding. If it finds no log, it gets no vote until it has caught up.
	Returning bool

	// SyncInterval, if set, selects periodic durability: entries commit once a
	// quorum has handed them to the operating system, and are synced this often.
	// Otherwise they commit once a quorum has synced them.
	SyncInterval time.Duration
	// ElectionTimeout is the silence after which a leader or a follower is given
	// up. The default is a second.
	ElectionTimeout time.Duration
	// RetentionBytes is how much of the log is kept for members that are away,
	// who otherwise need a snapshot. The default is 256 MiB.
	RetentionBytes int64

	// Dial, if set, connects to another member in place of plain TCP.
	Dial func(ctx context.Context, address string) (net.Conn, error)

	// OnNote, if set, gets what other members pass to Tell. It must return at once.
	OnNote func(from string, note []byte)

	// OnSync, if set, is told how long each sync of new records has taken.
	OnSync func(took time.Duration)

	Logger *slog.Logger
}

func (c Config) withDefaults() Config {
	c.FS = cmp.Or(c.FS, vfs.Default)
	c.ElectionTimeout = cmp.Or(c.ElectionTimeout, time.Second)
	c.RetentionBytes = cmp.Or(c.RetentionBytes, 256<<20)
	c.Logger = cmp.Or(c.Logger, slog.Default())
	if c.Founders == nil {
		for _, member := range c.Members {
			c.Founders = append(c.Founders, member.Name)
		}
	}
	if c.Dial == nil {
		c.Dial = func(ctx context.Context, address string) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "tcp", address)
		}
	}
	return c
}

func (c Config) heartbeat() time.Duration { return c.ElectionTimeout / electionTicks }

// segmentBytes keeps segments small beside the retention, as they go whole.
func (c Config) segmentBytes() int64 { return min(max(c.RetentionBytes/4, 64<<10), 16<<20) }

// StateMachine is what the entries are applied to. An error from Apply or from
// Snapshot.Install stops the Node.
type StateMachine interface {
	// Applied returns the last entry in the state.
	Applied() Zxid
	// Durable returns the last entry that the state would have after a crash.
	// The log is trimmed no further. It must be quick, and safe at any time.
	Durable() Zxid
	// Roster returns the data of the last entry in the state that IsRoster, or nil.
	Roster() ([]byte, error)

	// Apply applies committed entries. It may keep their data, but not change it.
	// Calls of Apply and Snapshot.Install never overlap.
	Apply([]Entry) error
	// WriteSnapshot writes the state as of some moment after the call began,
	// while Apply goes on.
	WriteSnapshot(io.Writer) error
	// ReceiveSnapshot stages what a peer's WriteSnapshot wrote.
	ReceiveSnapshot(io.Reader) (Snapshot, error)
}

// Snapshot is a peer's state, staged beside the live one. Exactly one of Install
// and Discard is called.
type Snapshot interface {
	// Applied returns the last entry in the snapshot.
	Applied() Zxid
	// Install replaces the state, atomically and durably.
	Install() error
	Discard()
}
