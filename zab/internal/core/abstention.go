package core

// abstention is the role of a member that has no leader, and must take no part
// in choosing one: its disk hangs, or it has lost its log. It joins a leader that
// others have chosen.
//
// A lost log takes promises and acknowledgements with it. The member gets its
// promises back first, by asking every other member for its accepted epoch. A
// majority would not do: the one that knows may be a nominee that is still short
// of its quorum. It asks them all twice, as that nominee may pass the epoch on to one
// that has answered already, and then lose its own log.
//
// It then joins a leader of at least that epoch, which withholds NewLeader until
// it has sent all that the member could have acknowledged.
type abstention struct {
	*Member
	round uint64
	// testimony says, for each peer that has answered in this round, whether it has its own log.
	testimony map[ID]bool
}

// recovering reports whether the member has lost a log, and not yet made up for it.
func (m *Member) recovering() bool { return m.config.Rejoining && m.epochs.Current == 0 }

func (m *Member) abstain() {
	a := &abstention{Member: m, testimony: map[ID]bool{}}
	m.role = a
	a.tick()
}

func (a *abstention) mayFollow() bool { return a.knowsPromises || !a.recovering() }

func (a *abstention) tick() {
	for _, peer := range a.peers {
		if !a.mayFollow() && !a.testimony[peer] {
			a.send(peer, Message{Kind: Inquire, Session: a.config.FirstSession, Round: a.round})
		}
	}
}

func (m *Member) testify(inquiry Message) {
	m.send(inquiry.From, Message{Kind: Testify, Session: inquiry.Session, Round: inquiry.Round, Epoch: m.epochs.Accepted, Recovering: m.recovering()})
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
	a.testimony[msg.From] = a.testimony[msg.From] || !msg.Recovering
	a.epochs.Accepted = max(a.epochs.Accepted, msg.Epoch)
	intact := 0
	for _, hasLog := range a.testimony {
		if hasLog {
			intact++
		}
	}
	if len(a.testimony) < len(a.peers) {
		return
	}
	if a.round > 0 {
		a.knowsPromises = intact >= a.quorum()
		return
	}
	a.round++
	clear(a.testimony)
	a.tick()
}

func (a *abstention) disconnected(ID) {}

func (a *abstention) flush() {
	if !a.recovering() && !a.hung() {
		a.look()
		a.role.flush()
	}
}
