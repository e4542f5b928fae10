package core

import "cmp"

// ballotTicks is how long a ballot counts. Its sender repeats it every tick.
const ballotTicks = 3

// rank orders histories. The accepted epoch has no part in it: a promise says
// nothing about what a member holds.
type rank struct {
	current Epoch
	last    Zxid
}

func (r rank) compare(other rank) int {
	return cmp.Or(cmp.Compare(r.current, other.current), r.last.Compare(other.last))
}

func (msg *Message) rank() rank { return rank{msg.Current, msg.Zxid} }

func (m *Member) rank() rank { return rank{m.epochs.Current, m.log.last()} }

// outranks reports whether this member is a better leader than the peer. Equal
// histories go to the lower ID.
func (m *Member) outranks(peer ID, theirs rank) bool {
	return cmp.Or(m.rank().compare(theirs), cmp.Compare(peer, m.config.Self)) > 0
}

// sendRanked sends an election message, which carries this member's rank.
func (m *Member) sendRanked(to ID, msg Message) {
	msg.Current, msg.Zxid = m.epochs.Current, m.log.last()
	m.send(to, msg)
}

// election is the role of a member without a leader. It only nominates: safety
// rests on discovery. It is also the pre-vote, since no epoch is raised until a
// quorum has said that it has no leader, so a member that was cut off cannot
// unseat a healthy one.
type election struct {
	*Member
	ticks   int
	ballots map[ID]ballot
}

type ballot struct {
	rank rank
	tick int
}

func (m *Member) look() {
	if len(m.config.Sources) > 0 {
		m.observe(m.sourceIndex)
		return
	}
	if m.recovering() || m.hung() {
		m.abstain()
		return
	}
	e := &election{Member: m, ballots: map[ID]ballot{}}
	m.role = e
	e.canvass()
}

func (e *election) canvass() {
	if e.installing {
		return
	}
	for _, peer := range e.peers {
		e.sendRanked(peer, Message{Kind: Ballot})
	}
}

func (e *election) receive(msg Message) {
	switch msg.Kind {
	case Ballot:
		e.ballots[msg.From] = ballot{msg.rank(), e.ticks}
		if !msg.Reply {
			e.sendRanked(msg.From, Message{Kind: Ballot, Reply: true})
		}
	case Nominate, Succeed:
		if msg.rank().compare(e.rank()) >= 0 {
			e.follow(msg.From)
		}
	case Invite:
		e.follow(msg.From)
	default:
		if msg.Kind.fromLeader() {
			e.refuse(msg)
		}
	}
}

func (e *election) disconnected(peer ID) { delete(e.ballots, peer) }

func (e *election) tick() {
	e.ticks++
	e.canvass()
}

// flush nominates this member once it outranks a quorum. It leaves the way to a
// better one for a while, but not for ever: that one may reach too few others.
func (e *election) flush() {
	behind, ahead := 0, 0
	for peer, b := range e.ballots {
		switch {
		case e.ticks-b.tick > ballotTicks || !e.votes(peer):
		case e.outranks(peer, b.rank):
			behind++
		default:
			ahead++
		}
	}
	waited := e.ticks > e.config.ElectionTicks/2
	if e.votes(e.config.Self) && behind+1 >= e.quorum() && (ahead == 0 || waited) {
		e.lead(&leader{insists: ahead > 0})
	}
}
