package core

import "slices"

// phase is how far a leader has got with its epoch.
type phase uint8

const (
	gathering     phase = iota // waiting for a quorum's accepted epochs
	choosing                   // saving the chosen epoch as its own promise
	discovering                // waiting for a quorum's promises
	synchronising              // waiting for a quorum to hold the starting history
	broadcasting
)

// leader is the role of a member from its nomination on. Its phases are in
// discovery.go, synchronisation.go and broadcast.go.
type leader struct {
	*Member
	phase    phase
	epoch    Epoch
	sessions []*session

	// insists is set if the nominee has already waited for a better one in vain.
	insists bool
	// succeeds is the epoch whose leader named this one, if any did.
	succeeds Epoch
	// stalledTicks counts the time in discovery with no prospect of a quorum.
	stalledTicks int

	// start is the counter that ends the starting history.
	start uint64
	// startSaved is set once the epoch is durable as this member's current one.
	startSaved bool

	batching
	backlog  window
	reads    readRounds
	handover *handover
}

// session is the leader's record of one follower.
type session struct {
	link
	stage stage

	// What the follower reported in discovery.
	accepted             Epoch
	last                 Zxid
	committed            uint64
	repeated, recovering bool

	// mustHold is the counter that its log has to reach before NewLeader.
	mustHold uint64
	// next is the counter of the first entry that has not been sent.
	next          uint64
	inFlight      window
	loading       bool
	newLeaderSent bool
	pingDue       bool
	// snap is the Snap message, while it waits for the state to reach its floor.
	snap *Message

	written, applied      uint64
	sentCommit            uint64
	sentRound, ackedRound uint64
}

func (m *Member) lead(l *leader) {
	l.Member = m
	m.role = l
	l.solicitAll()
	l.chooseEpoch()
}

func (l *leader) serving() bool { return l.phase == broadcasting && l.applied >= l.start }

// solicit asks a peer that has no session to join.
func (l *leader) solicit(peer ID) {
	switch {
	case l.phase >= synchronising:
		l.sendRanked(peer, Message{Kind: Invite, Epoch: l.epoch})
	case l.succeeds != 0:
		l.sendRanked(peer, Message{Kind: Succeed, Epoch: l.succeeds})
	default:
		l.sendRanked(peer, Message{Kind: Nominate})
	}
}

func (l *leader) solicitAll() {
	for _, peer := range l.peers {
		if l.sessionOf(peer) == nil {
			l.solicit(peer)
		}
	}
}

func (l *leader) sessionOf(peer ID) *session {
	for _, s := range l.sessions {
		if s.peer == peer {
			return s
		}
	}
	return nil
}

// hasQuorum reports whether the leader and the voters that pass make a quorum.
func (l *leader) hasQuorum(passes func(*session) bool) bool {
	count := 1
	for _, s := range l.sessions {
		if l.votes(s.peer) && passes(s) {
			count++
		}
	}
	return count >= l.quorum()
}

func anySession(*session) bool { return true }

func (l *leader) receive(msg Message) {
	s := l.sessionOf(msg.From)
	switch {
	case msg.Kind.electoral():
		l.onElectoral(msg)
	case msg.Kind == Join:
		l.onJoin(msg)
	case s == nil || !s.owns(msg):
		if msg.Kind != Leave {
			l.refuse(msg)
		}
	case msg.Kind == Leave:
		l.forget(s.peer)
	case !s.accept(msg):
		l.dismiss(s)
	case msg.Kind == AckEpoch:
		l.onAckEpoch(s, msg)
	case msg.Kind == AckNewLeader:
		s.stage = synchronised
	case msg.Kind == Ack:
		l.promote(s, msg)
		s.written, s.applied, s.ackedRound = msg.Written, msg.Applied, msg.Round
		s.inFlight.release(msg.Written)
	}
}

// onElectoral gives way to a successor, to a later leader, and while it is only
// a nominee, to any leader or better nominee.
func (l *leader) onElectoral(msg Message) {
	l.forget(msg.From)
	nominee := l.phase < synchronising
	switch {
	case l.isSuccessor(msg):
		// The followers hear from the successor. Dismissed, they would start an election.
		l.follow(msg.From)
	case msg.Kind == Invite && (nominee || msg.Epoch > l.epoch),
		msg.Kind != Ballot && nominee && !l.outranks(msg.From, msg.rank()):
		l.dismissAll()
		l.follow(msg.From)
	case nominee && !l.insists && l.votes(msg.From) && msg.rank().compare(l.rank()) > 0:
		l.resign()
		l.role.receive(msg)
	case msg.Kind != Invite:
		l.solicit(msg.From)
	}
}

func (l *leader) forget(peer ID) {
	l.sessions = slices.DeleteFunc(l.sessions, func(s *session) bool { return s.peer == peer })
}

func (l *leader) dismiss(s *session) {
	l.send(s.peer, Message{Kind: Leave, Session: s.session})
	l.forget(s.peer)
}

func (l *leader) dismissAll() {
	for len(l.sessions) > 0 {
		l.dismiss(l.sessions[0])
	}
}

func (l *leader) resign() {
	if l.phase == broadcasting {
		l.vacancy = Resigned
	}
	l.dismissAll()
	l.look()
}

func (l *leader) disconnected(peer ID) { l.forget(peer) }

func (l *leader) tick() {
	for _, s := range slices.Clone(l.sessions) {
		s.pingDue = true
		if s.silentTicks++; s.silentTicks > l.config.ElectionTicks {
			l.dismiss(s)
		}
	}
	if l.discoveryStalled() {
		l.resign()
		return
	}
	l.solicitAll()
	l.tickHandover()
}

func (l *leader) flush() {
	if l.phase >= synchronising && !l.hasQuorum(anySession) {
		l.resign()
		return
	}
	l.maybeEstablish()
	if l.phase == broadcasting {
		l.advanceCommit()
		l.advanceReads()
	}
	l.releaseProposals()
	for _, s := range l.sessions {
		l.feed(s)
	}
	l.roundOverdue, l.announceDue = false, l.announceDue && !l.announcing()
	l.advanceHandover()
}
