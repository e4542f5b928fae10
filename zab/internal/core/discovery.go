package core

// Discovery gives a nominee an epoch that nobody else can lead, and shows that
// no member of one quorum has a newer history. Every committed entry is on a
// quorum, so the nominee then holds them all.

func (l *leader) onJoin(msg Message) {
	if msg.Recovering && l.phase < synchronising {
		l.refuse(msg)
		return
	}
	if l.phase > gathering && msg.Epoch > l.epoch {
		// This member can never follow the present epoch, but it can the next.
		l.refuse(msg)
		l.resign()
		return
	}
	s := &session{link: link{peer: msg.From, session: msg.Session}, accepted: msg.Epoch, recovering: msg.Recovering}
	l.forget(s.peer)
	l.sessions = append(l.sessions, s)
	switch {
	case l.phase == gathering:
		l.chooseEpoch()
	case l.phase >= discovering:
		l.sendOn(&s.link, Message{Kind: NewEpoch, Epoch: l.epoch})
	}
}

func (l *leader) chooseEpoch() {
	if !l.hasQuorum(anySession) {
		return
	}
	highest := l.epochs.Accepted
	for _, s := range l.sessions {
		highest = max(highest, s.accepted)
	}
	l.phase, l.epoch = choosing, highest+1
	l.saveEpochs(Epochs{Accepted: l.epoch, Current: l.epochs.Current}, func() {
		l.phase = discovering
		for _, s := range l.sessions {
			l.sendOn(&s.link, Message{Kind: NewEpoch, Epoch: l.epoch})
		}
		l.maybeEndDiscovery()
	})
}

func (l *leader) onAckEpoch(s *session, msg Message) {
	s.stage, s.last, s.committed, s.repeated = promised, msg.Zxid, msg.Commit, msg.Repeated
	switch {
	case l.phase >= synchronising:
		l.synchronise(s)
	case l.votes(s.peer) && msg.rank().compare(l.rank()) > 0:
		l.resign()
	default:
		l.maybeEndDiscovery()
	}
}

// maybeEndDiscovery counts only first promises. A member makes one per epoch,
// so two nominees that chose the same epoch cannot both get a quorum.
func (l *leader) maybeEndDiscovery() {
	if l.hasQuorum(func(s *session) bool { return s.stage == promised && !s.repeated }) {
		l.beginSynchronisation()
	}
}

// discoveryStalled is called once a tick. Time spent waiting for the disks of
// a quorum does not count, or slow disks could never elect anyone.
func (l *leader) discoveryStalled() bool {
	if l.phase >= synchronising || l.hasQuorum(func(s *session) bool { return !s.repeated }) {
		return false
	}
	l.stalledTicks++
	return l.stalledTicks > l.config.ElectionTicks/2
}
