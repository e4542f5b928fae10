package core

// readRounds makes reads linearizable without clocks. A round asks a quorum
// whether it still follows; a later leader needs a promise from one of them, so
// none can have committed anything before the round began. One round is in
// flight at a time, and all reads that arrive meanwhile share the next.
type readRounds struct {
	wanted bool
	// Round numbers, with released <= confirmed <= started.
	started, confirmed, released uint64
	// waiting holds the commit point at the start of each unreleased round.
	waiting []uint64
}

// Read returns the round that a read arriving now has to wait for, if this
// member leads in the given epoch.
func (m *Member) Read(epoch Epoch) (round uint64, err error) {
	l, err := m.servingLeader(epoch)
	if err != nil {
		return 0, err
	}
	l.reads.wanted = true
	return l.reads.started + 1, nil
}

// ReleasedRound returns the latest round of the present leadership whose reads
// may go ahead: the state holds all that was committed before they arrived.
func (m *Member) ReleasedRound() uint64 {
	if l, ok := m.role.(*leader); ok {
		return l.reads.released
	}
	return 0
}

func (l *leader) advanceReads() {
	r := &l.reads
	confirm := func() {
		r.confirmed = max(r.confirmed, l.quorumReached(r.started, func(s *session) uint64 { return s.ackedRound }))
	}
	confirm()
	if r.wanted && r.confirmed == r.started {
		r.wanted = false
		r.started++
		r.waiting = append(r.waiting, l.committed)
		confirm() // a group of one is its own quorum
	}
	for r.released < r.confirmed && r.waiting[0] <= l.applied {
		r.released++
		r.waiting = r.waiting[1:]
	}
}
