package core

import "slices"

// relay is a source's record of one observer. A member has them in any role.
type relay struct {
	peer    ID
	session uint64
	// sent is the last entry that the observer has, or is about to.
	sent     Zxid
	inFlight window
	loading  bool
	// lost says that the log cannot continue the observer's. The snapshot that it
	// then fetches will reach needsAfter, as sent does otherwise.
	lost        bool
	needsAfter  uint64
	silentTicks int
}

// inService reports whether this member is learning of new commits.
func (m *Member) inService() bool {
	role := m.Standing().Role
	return role == Leading || role == Following || role == Observing
}

func (m *Member) onPull(msg Message) {
	if msg.Reply {
		if m.inService() {
			m.send(msg.From, Message{Kind: Relay, Session: msg.Session, Reply: true})
		}
		return
	}
	if i := slices.IndexFunc(m.relays, func(r *relay) bool { return r.peer == msg.From && r.session == msg.Session }); i >= 0 {
		m.relays[i].silentTicks = 0
		m.relays[i].inFlight.release(msg.Written)
		return
	}
	r := &relay{peer: msg.From, session: msg.Session, sent: msg.Zxid, needsAfter: msg.Zxid.Counter}
	m.relays = append(slices.DeleteFunc(m.relays, func(r *relay) bool { return r.peer == msg.From }), r)
	m.relay(r, nil)
}

func (m *Member) relay(r *relay, entries []Entry) {
	msg := Message{Kind: Relay, Session: r.session, Zxid: r.sent, Entries: entries, Rewind: r.lost, Recovering: !m.inService()}
	if len(entries) > 0 {
		r.inFlight.add(entries...)
		r.sent = entries[len(entries)-1].Zxid
		r.needsAfter, msg.Commit = r.sent.Counter, r.sent.Counter
	} else if !m.installing && r.sent.Counter <= m.applied && m.log.contains(r.sent) {
		msg.Commit = r.sent.Counter // an observer that has restarted does not know
	}
	m.send(r.peer, msg)
}

func (m *Member) tickRelays() {
	m.relays = slices.DeleteFunc(m.relays, func(r *relay) bool { return r.silentTicks > m.config.ElectionTicks })
	for _, r := range m.relays {
		r.silentTicks++
		m.relay(r, nil)
	}
}

func (m *Member) feedRelays() {
	for _, r := range m.relays {
		for more := true; more && !r.loading && !r.lost && r.inFlight.bytes < m.config.WindowBytes; {
			r.loading, more = true, false
			m.Reread(r.sent, func(entries []Entry, err error) {
				if r.loading, r.lost, more = false, err != nil, len(entries) > 0; r.lost {
					r.needsAfter = m.applied
				}
				if r.lost || more {
					m.relay(r, entries)
				}
			})
		}
	}
}
