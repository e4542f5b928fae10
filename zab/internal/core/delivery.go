package core

import "errors"

// Applied reports that the entries up to counter are in the state.
func (m *Member) Applied(counter uint64) {
	m.applied, m.stateTicks = counter, 0
	m.unapplied.release(counter)
}

func (m *Member) commit(counter uint64) {
	m.committed = max(m.committed, counter)
	for len(m.rosters) > 1 && m.rosters[1].counter <= m.committed {
		m.rosters = m.rosters[1:]
	}
}

// restartAt takes up delivery after the state's last entry.
func (m *Member) restartAt(applied Zxid, roster Roster) {
	m.rosters = []loggedRoster{{Roster: roster}}
	m.committed, m.delivered, m.applied = applied.Counter, applied.Counter, applied.Counter
}

// deliver hands out committed entries as fast as the state takes them. The
// others wait in the log, not in memory.
func (m *Member) deliver() {
	for !m.installing && !m.loadingDelivery && m.delivered < m.committed && m.unapplied.bytes < m.config.WindowBytes {
		if entries := m.log.cached(m.delivered+1, m.committed, m.config.BatchBytes); entries != nil {
			m.deliverBatch(entries)
			continue
		}
		m.loadingDelivery = true
		m.load(m.delivered+1, m.committed, func(entries []Entry) {
			m.loadingDelivery = false
			switch {
			case m.installing:
			case entries == nil:
				m.stop("entry %d left the log before it was applied", m.delivered+1)
			default:
				m.deliverBatch(entries)
			}
		})
	}
}

func (m *Member) deliverBatch(entries []Entry) {
	m.effects.Deliver = append(m.effects.Deliver, entries)
	m.unapplied.add(entries...)
	m.delivered += uint64(len(entries))
}

// ErrTrimmed means that the log no longer has an entry, or has another in its place.
var ErrTrimmed = errors.New("the log does not reach back that far")

// Reread calls done with about a batch of the applied entries that follow one, or
// with none if there are none yet.
func (m *Member) Reread(after Zxid, done func([]Entry, error)) {
	switch m.rereadTicks = m.config.ElectionTicks; {
	case m.installing || after.Compare(m.log.at(m.applied)) > 0:
		done(nil, nil)
	case after.Counter > m.applied || !m.log.contains(after):
		done(nil, ErrTrimmed)
	case after.Counter == m.applied:
		done(nil, nil)
	default:
		if entries := m.log.cached(after.Counter+1, m.applied, m.config.BatchBytes); entries != nil {
			done(entries, nil)
			return
		}
		m.load(after.Counter+1, m.applied, func(entries []Entry) {
			if entries == nil {
				done(nil, ErrTrimmed)
			} else {
				done(entries, nil)
			}
		})
	}
}
