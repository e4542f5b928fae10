package core

import "slices"

// abstention is the role of a member that has no leader, and must take no part
// in choosing one: its disk hangs, or it has lost its log. It joins a leader that
// others have chosen.
//
// A lost log takes promises and acknowledgements with it. The member gets its
// promises back first, by asking every other voter for its accepted epoch. A
// majority would not do: the one that knows may be a nominee that is still short
// of its quorum. It asks them all twice, as that nominee may pass the epoch on to one
// that has answered already, and then lose its own log. A newcomer is in no roster,
// so no nominee counts on it, and a majority does.
//
// It then joins a leader of at least that epoch, which withholds NewLeader until
// it has sent all that the member could have acknowledged.
type abstention struct {
	*Member
	round uint64
	// testimony holds each peer's latest answer in this round.
	testimony map[ID]Message
}

// recovering reports whether the member has lost a log, and not yet made up for it.
func (m *Member) recovering() bool { return m.config.Rejoining && m.epochs.Current == 0 }

func (m *Member) abstain() {
	a := &abstention{Member: m, testimony: map[ID]Message{}}
	m.role = a
	a.tick()
}

func (a *abstention) mayFollow() bool { return a.knowsPromises || !a.recovering() }

func (a *abstention) tick() {
	for _, peer := range a.peers {
		if !a.mayFollow() {
			a.send(peer, Message{Kind: Inquire, Session: a.config.FirstSession, Round: a.round})
		}
	}
}

func (m *Member) testify(inquiry Message) {
	answer := Message{Kind: Testify, Session: inquiry.Session, Round: inquiry.Round, Epoch: m.epochs.Accepted, Recovering: m.recovering()}
	for _, logged := range m.rosters {
		answer.Rosters = append(answer.Rosters, logged.Roster)
	}
	m.sendRanked(inquiry.From, answer)
}

func (a *abstention) receive(msg Message) {
	switch {
	case msg.Kind == Testify && msg.Session == a.config.FirstSession && msg.Round == a.round && !a.mayFollow():
		a.hear(msg)
	case msg.Kind == Invite && a.mayFollow():
		a.follow(msg.From)
	case msg.Kind.fromLeader():
		a.refuse(msg)
	}
}

func (a *abstention) hear(msg Message) {
	a.testimony[msg.From], a.epochs.Accepted = msg, max(a.epochs.Accepted, msg.Epoch)
	switch {
	case !a.heardEnough():
	case a.round > 0:
		a.knowsPromises = true
	default:
		a.round++
		clear(a.testimony)
		a.tick()
	}
}

// heardEnough goes by the witness with the newest history. Once a quorum of its
// roster has answered from logs of their own, no later roster can be committed.
func (a *abstention) heardEnough() bool {
	var best Message
	for _, peer := range a.peers {
		if witness := a.testimony[peer]; witness.hasLog() && (!best.hasLog() || witness.rank().compare(best.rank()) > 0) {
			best = witness
		}
	}
	if !best.hasLog() {
		return false
	}
	latest, intact, electorate := best.Rosters[len(best.Rosters)-1], 0, best.electorate()
	for _, voter := range latest.Voters {
		if witness := a.testimony[voter]; witness.hasLog() {
			intact, electorate = intact+1, append(electorate, witness.electorate()...)
		}
	}
	silent := func(id ID) bool { return id != a.config.Self && a.testimony[id].Kind != Testify }
	return intact >= latest.quorum() && (!slices.Contains(electorate, a.config.Self) || !slices.ContainsFunc(electorate, silent))
}

func (msg *Message) hasLog() bool { return len(msg.Rosters) > 0 && !msg.Recovering }

// electorate returns whoever a witness knows to be, or perhaps to be, a voter.
func (msg *Message) electorate() (voters []ID) {
	for _, roster := range msg.Rosters {
		voters = append(voters, roster.Voters...)
	}
	return voters
}

func (a *abstention) disconnected(ID) {}

func (a *abstention) flush() {
	if !a.recovering() && !a.hung() {
		a.look()
		a.role.flush()
	}
}
