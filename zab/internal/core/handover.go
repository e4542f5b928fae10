package core

// handover is a leadership on its way to a named successor. The leader stops
// proposing, waits until the successor has its whole log, and tells it to take
// over. The successor skips the election, but not discovery or synchronisation,
// so a handover that is late, lost or given up cannot harm safety.
type handover struct {
	successor *session
	ticks     int
	named     bool
}

// Handover starts passing leadership to a follower. It is over when this member
// no longer leads, or is no longer Busy because it has given up.
func (m *Member) Handover(successor ID) error {
	l, err := m.servingLeader(m.epochs.Current)
	if err != nil {
		return err
	}
	if l.handover != nil {
		return ErrBusy
	}
	if !m.votes(successor) || !m.caughtUp(successor) {
		return ErrBehind
	}
	l.handover = &handover{successor: l.sessionOf(successor)}
	return nil
}

func (m *Member) caughtUp(follower ID) bool {
	lag, known := m.Lag(follower)
	return known && lag <= m.config.HandoverLag
}

// Lag returns by how many committed entries a follower trails, in its log or its
// state. It returns false unless this member leads, and hears from that follower.
func (m *Member) Lag(follower ID) (entries uint64, known bool) {
	l, leading := m.role.(*leader)
	if !leading {
		return 0, false
	}
	s := l.sessionOf(follower)
	if s == nil || s.stage != synchronised || s.silentTicks > ballotTicks {
		return 0, false
	}
	return m.committed - min(s.written, s.applied, m.committed), true
}

func (l *leader) advanceHandover() {
	h, last := l.handover, l.log.last().Counter
	switch {
	case h == nil:
	case l.sessionOf(h.successor.peer) != h.successor:
		l.handover = nil
	case !h.named && h.successor.written == last && l.applied == last:
		h.named = true
		// The commit point lets the successor apply while it runs discovery.
		l.sendProgress(h.successor, Message{Kind: Ping})
		l.sendOn(&h.successor.link, Message{Kind: TakeOver})
	}
}

func (l *leader) tickHandover() {
	if h := l.handover; h != nil {
		if h.ticks++; h.ticks > l.config.ElectionTicks/2 {
			l.handover = nil
		}
	}
}

// isSuccessor reports whether msg comes from the successor of the present
// leader, and that one has not gone on without it.
func (m *Member) isSuccessor(msg Message) bool {
	return msg.Kind == Succeed && msg.Epoch == m.epochs.Accepted && msg.rank().compare(m.rank()) >= 0
}
