// Package core is the ZAB protocol as a deterministic state machine. Messages,
// ticks and completions go in, and Flush hands out the effects. It has no
// goroutines, clocks or I/O, so the server and the simulator run the same code.
//
// A member is always in one role: looking for a leader (election.go), waiting for
// others to choose one (abstention.go), following one (follower.go), or leading
// (leader.go), which passes through discovery, synchronisation and broadcast.
// An observer (observer.go) stands aside, and copies what others have applied.
package core

import (
	"errors"
	"fmt"
	"slices"
)

// ID names a member of a group.
type ID string

// Config names a member, and sets its limits.
type Config struct {
	Self ID
	// Peers are the other members, until SetPeers.
	Peers []ID
	// Sources, if there are any, make the member an observer, until SetSources.
	Sources []ID
	// ElectionTicks is the silence after which a leader or a follower is given up.
	ElectionTicks int
	// BatchBytes bounds one message, one read of the log and one delivery. A
	// larger entry travels alone.
	BatchBytes int
	// WindowBytes bounds what a follower has been sent and has not yet written,
	// and what has been delivered and not yet applied.
	WindowBytes int
	// BacklogBytes bounds the proposals that the leader has not yet both written
	// and applied, and the written entries that stay in memory.
	BacklogBytes int
	// BusyEntries is the size of a batch from which spare followers get it later.
	BusyEntries uint64
	// HandoverLag is the most entries by which a successor may trail.
	HandoverLag uint64
	// MayLoseCommits says that writes complete before they are synced. A power
	// loss can then undo commits, and a member that applied them takes a
	// snapshot. Otherwise such a member stops, since its data may be the last copy.
	MayLoseCommits bool
	// Rejoining says that the log may replace one that was lost. Until it holds the
	// history of some epoch, the member has no vote.
	Rejoining bool
	// FirstSession must differ widely between runs of a member: it keeps
	// messages meant for an earlier run from being accepted.
	FirstSession uint64
}

// ErrGap means that the log does not reach back to the state.
var ErrGap = errors.New("the entries between are missing")

// Errors that a leader's methods return.
var (
	ErrNotLeader = errors.New("not the leader")
	ErrBusy      = errors.New("the leader cannot take this yet")
	ErrBehind    = errors.New("a member is unreachable or too far behind")
)

// Effects is the work that a member asks of its host. Each list is in order.
type Effects struct {
	Send []Message
	// Disk operations are performed one after another and passed to Complete.
	Disk []*DiskOp
	// Deliver holds batches of committed entries to apply, then report to Applied.
	Deliver [][]Entry
	// Install asks for the fetched snapshot to replace the state, after all
	// earlier deliveries. The host then calls Installed.
	Install bool
}

// role is what a member does in one of its states.
type role interface {
	receive(Message)
	disconnected(peer ID)
	tick()
	// flush does the work that gains from being done once for many inputs.
	flush()
}

// Member is one member of a group. It is not safe for concurrent use.
type Member struct {
	config Config
	peers  []ID
	role   role

	// epochs may be ahead of the disk, but no acknowledgement that depends on
	// them is sent before they are saved.
	epochs Epochs
	log    history
	// rosters are the last one known to be committed, and the later ones in the log.
	rosters []loggedRoster

	// Counters, with applied <= delivered <= committed <= log.last().
	committed, delivered, applied uint64
	unapplied                     window
	loadingDelivery               bool

	// installing holds from accepting a snapshot until it has replaced the state.
	// Log and state may disagree meanwhile, so the member keeps out of elections.
	installing bool
	// knowsPromises is set once a recovering member has learnt what it may have promised.
	knowsPromises bool

	// vacancy is why this member last found itself without a leader.
	vacancy Vacancy
	// sourceIndex says which of its sources an observer is trying.
	sourceIndex int
	relays      []*relay
	// rereadTicks is how much longer applied entries stay in memory, for Reread.
	rereadTicks int

	watchdog
	lastSession uint64
	effects     Effects
	err         error
}

// New restarts a member from its log, the last entry in its state, and the roster as of that.
func New(config Config, stored Stored, applied Zxid, roster Roster) (*Member, error) {
	if applied.Counter < stored.Base.Counter {
		return nil, fmt.Errorf("the state ends at %v but the log starts after %v: %w", applied, stored.Base, ErrGap)
	}
	m := &Member{
		config:      config,
		peers:       config.Peers,
		epochs:      stored.Epochs,
		log:         newHistory(stored),
		lastSession: config.FirstSession,
		vacancy:     Started,
	}
	m.restartAt(applied, roster)
	if !m.log.contains(applied) {
		// The state got to disk before the log did, or came from a snapshot.
		m.resetLog(applied, nil)
		stored.Rosters = nil
	}
	for _, entry := range stored.Rosters {
		if entry.Zxid.Counter > applied.Counter {
			m.noteRoster(entry)
		}
	}
	m.look()
	return m, m.err
}

// Receive takes a message from a peer.
func (m *Member) Receive(msg Message) {
	if !slices.Contains(m.peers, msg.From) || m.installing && msg.Kind.electoral() {
		return
	}
	_, leading := m.role.(*leader)
	_, abstaining := m.role.(*abstention)
	switch {
	case msg.Kind == Inquire:
		m.testify(msg)
	case msg.Kind == Pull:
		m.onPull(msg)
	case msg.Kind == Testify && !abstaining, msg.Kind == Relay && len(m.config.Sources) == 0:
	case msg.Kind == Join && !leading:
		m.refuse(msg)
	default:
		m.role.receive(msg)
	}
}

// Connected reports a new connection to a peer. It only saves waiting for a tick.
func (m *Member) Connected(peer ID) {
	if l, leading := m.role.(*leader); leading && l.sessionOf(peer) == nil {
		l.solicit(peer)
	} else if _, looking := m.role.(*election); looking && !m.installing {
		m.sendRanked(peer, Message{Kind: Ballot})
	} else if o, observing := m.role.(*observer); observing && o.source() == peer {
		o.pull()
	}
}

// Disconnected reports that the connection to a peer has closed.
func (m *Member) Disconnected(peer ID) { m.role.disconnected(peer) }

// Tick marks the passing of one heartbeat interval.
func (m *Member) Tick() {
	m.watch()
	m.role.tick()
	m.tickRelays()
	m.rereadTicks = max(m.rereadTicks-1, 0)
}

// Flush returns the effects of all inputs since the last call; they are valid
// until the next input. The fewer the calls, the larger the batches. After an
// error the member must not be used again.
func (m *Member) Flush() (Effects, error) {
	if m.err != nil {
		return Effects{}, m.err
	}
	m.role.flush()
	if _, leading := m.role.(*leader); !leading {
		m.writeAppended()
	}
	m.deliver()
	m.feedRelays()
	m.evict()
	out := m.effects
	m.effects = Effects{Send: out.Send[:0], Disk: out.Disk[:0], Deliver: out.Deliver[:0]}
	return out, m.err
}

// stop ends the member because going on could lose data.
func (m *Member) stop(format string, args ...any) {
	if m.err == nil {
		m.err = fmt.Errorf(format, args...)
	}
}

func (m *Member) send(to ID, msg Message) {
	msg.From, msg.To = m.config.Self, to
	m.effects.Send = append(m.effects.Send, msg)
}

// refuse tells the sender that the session its message belongs to is over.
func (m *Member) refuse(msg Message) {
	m.send(msg.From, Message{Kind: Leave, Session: msg.Session})
}
