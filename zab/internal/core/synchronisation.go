package core

// Synchronisation makes the leader's whole log, uncommitted tail included, the
// starting history of its epoch. Once a quorum holds that durably it is
// committed, and anything else from earlier epochs never will be.

func (l *leader) beginSynchronisation() {
	l.phase, l.start = synchronising, l.log.last().Counter
	l.saveEpochs(Epochs{Accepted: l.epoch, Current: l.epoch}, func() { l.startSaved = true })
	for _, s := range l.sessions {
		if s.stage == promised {
			l.synchronise(s)
		}
	}
	l.solicitAll()
}

// synchronise chooses between DIFF, TRUNC and SNAP for a follower.
func (l *leader) synchronise(s *session) {
	if s.mustHold = l.start; s.recovering {
		s.mustHold = l.log.last().Counter
	}
	shared, inLog := l.log.sharedWith(s.last)
	if inLog && shared.Counter >= s.committed {
		s.stage, s.next = streaming, shared.Counter+1
		l.sendOn(&s.link, Message{Kind: Sync, Zxid: shared})
		return
	}
	// A snapshot replaces the follower's log, so it must hold all that the two
	// share. If the follower has committed further, that much is committed too.
	l.commit(shared.Counter)
	s.stage, s.next = snapshotting, shared.Counter+1
	s.snap = &Message{Kind: Snap, Zxid: shared, Rewind: inLog}
}

func (l *leader) maybeSendSnap(s *session) {
	if s.snap != nil && l.applied >= s.snap.Zxid.Counter {
		l.sendOn(&s.link, *s.snap)
		s.snap, s.next = nil, l.applied+1
	}
}

func (l *leader) maybeSendNewLeader(s *session) {
	if !s.newLeaderSent && s.next > s.mustHold && (l.phase == broadcasting || l.votes(s.peer)) {
		s.newLeaderSent = true
		l.sendOn(&s.link, Message{Kind: NewLeader})
	}
}

func (l *leader) maybeEstablish() {
	if l.phase == synchronising && l.startSaved && l.hasQuorum(func(s *session) bool { return s.stage == synchronised }) {
		l.phase = broadcasting
		l.commit(l.start)
	}
}
