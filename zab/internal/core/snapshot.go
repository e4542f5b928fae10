package core

// Fetch is a snapshot that a follower wants from its leader, or an observer from its source.
type Fetch struct {
	From    ID
	Session uint64
}

// Fetching returns the snapshot that the host should be fetching, or the zero
// Fetch. When the answer changes, the host abandons the earlier transfer.
func (m *Member) Fetching() Fetch {
	if f, ok := m.role.(*follower); ok && f.stage == snapshotting && !m.installing {
		return Fetch{f.link.peer, f.link.session}
	}
	if o, ok := m.role.(*observer); ok && o.needsSnap && !m.installing {
		return Fetch{o.source(), o.session}
	}
	return Fetch{}
}

func (f *follower) onSnap(msg Message) {
	if msg.Rewind && !f.config.MayLoseCommits {
		f.stop("this member has committed entries up to %d, but its leader %s shares only those up to %v: "+
			"the others have lost data, and this copy is left as it is", f.committed, f.link.peer, msg.Zxid)
		return
	}
	f.stage, f.snapshotFloor = snapshotting, msg.Zxid.Counter
}

// FetchFailed reports a transfer that broke off.
func (m *Member) FetchFailed(fetch Fetch) {
	if m.Fetching() != fetch {
		return
	}
	if f, ok := m.role.(*follower); ok {
		f.leave()
	} else {
		m.observe(m.sourceIndex + 1)
	}
}

// Fetched reports a staged snapshot whose last entry is at. If the answer is
// true, Effects.Install follows; otherwise the host discards the snapshot.
func (m *Member) Fetched(fetch Fetch, at Zxid) bool {
	if m.Fetching() != fetch {
		return false
	}
	f, following := m.role.(*follower)
	if following && (at.Counter < f.snapshotFloor || at.Epoch > f.epoch) || !following && at.Compare(m.log.last()) < 0 {
		// The sender has moved on to another leader since it offered this.
		m.FetchFailed(fetch)
		return false
	}
	m.installing = true
	install := func(*DiskOp) { m.effects.Install = true }
	// Let the disk finish first, so that the log's base is known.
	m.queue(DiskOp{Kind: SaveEpochs, Epochs: m.epochs}, func(op *DiskOp) {
		if at.Counter < m.log.base.Counter {
			// No crash may leave a state that ends before the log starts.
			m.resetLog(at, install)
		} else {
			install(op)
		}
	})
	return true
}

// Installed reports that the snapshot has durably replaced the state, and its roster.
func (m *Member) Installed(at Zxid, roster Roster) {
	m.installing = false
	m.restartAt(at, roster)
	m.resetLog(at, nil)
	if f, ok := m.role.(*follower); ok {
		m.follow(f.link.peer)
	} else {
		m.look()
	}
}
