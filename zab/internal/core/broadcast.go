package core

import (
	"math"
	"slices"
)

// servingLeader returns the leader role if it serves in this epoch.
func (m *Member) servingLeader(epoch Epoch) (*leader, error) {
	if l, ok := m.role.(*leader); ok && l.serving() && l.epoch == epoch {
		return l, nil
	}
	return nil, ErrNotLeader
}

// Propose appends data to the log, if this member leads in the given epoch. It
// returns ErrBusy during a handover and while the backlog is full.
func (m *Member) Propose(epoch Epoch, data []byte) (Zxid, error) {
	l, err := m.servingLeader(epoch)
	if err != nil {
		return Zxid{}, err
	}
	return l.propose(Entry{Data: data})
}

func (l *leader) propose(entry Entry) (Zxid, error) {
	if l.busy() {
		return Zxid{}, ErrBusy
	}
	entry.Zxid = Zxid{l.epoch, l.log.last().Counter + 1}
	l.appendEntry(entry)
	l.backlog.add(entry)
	l.gatheredBytes += entry.cost()
	return entry.Zxid, nil
}

// Busy reports whether this member leads, but would refuse a proposal for now.
func (m *Member) Busy() bool {
	l, ok := m.role.(*leader)
	return ok && l.busy()
}

func (l *leader) busy() bool {
	l.backlog.release(min(l.applied, l.log.written))
	return l.handover != nil || l.backlog.bytes >= l.config.BacklogBytes
}

func (l *leader) counts(s *session) bool { return s.stage == synchronised && l.votes(s.peer) }

// quorumReached returns the highest value that a quorum has reached, given the
// leader's own and a way to read a synchronised voter's.
func (l *leader) quorumReached(own uint64, of func(*session) uint64) uint64 {
	values := append(make([]uint64, 0, 8), own)
	for _, s := range l.sessions {
		if l.counts(s) {
			values = append(values, of(s))
		}
	}
	if len(values) < l.quorum() {
		return 0
	}
	slices.Sort(values)
	return values[len(values)-l.quorum()]
}

// advanceCommit counts the leader's own disk like any follower's: it sends
// while it writes, and may commit what it has not yet written itself.
func (l *leader) advanceCommit() {
	l.commit(l.quorumReached(l.log.written, func(s *session) uint64 { return s.written }))
}

// feed sends a follower all that it is due and has room for.
func (l *leader) feed(s *session) {
	l.maybeSendSnap(s)
	if s.stage >= streaming {
		l.stream(s)
		l.maybeSendNewLeader(s)
	}
	if s.pingDue || l.asksRound(s) {
		s.pingDue = false
		l.sendProgress(s, Message{Kind: Ping})
	}
	if l.announcing() && s.stage == synchronised && s.sentCommit < l.committed {
		// No proposal is on its way for the last commit to ride on.
		l.sendProgress(s, Message{Kind: Ping, Reply: true})
	}
}

// stream sends from memory while it can. A follower that is further behind is
// served from disk, so it costs the leader no memory beyond its window.
func (l *leader) stream(s *session) {
	last := l.lastDue(s)
	for !s.loading && s.next <= last && s.inFlight.bytes < l.config.WindowBytes {
		if entries := l.log.cached(s.next, last, l.config.BatchBytes); entries != nil && s.next > l.log.base.Counter {
			l.sendEntries(s, entries)
			continue
		}
		s.loading = true
		l.load(s.next, last, func(entries []Entry) {
			s.loading = false
			switch {
			case l.role != l || l.sessionOf(s.peer) != s:
			case entries == nil:
				l.dismiss(s) // it will join again, and be offered a snapshot
			default:
				l.sendEntries(s, entries)
			}
		})
	}
}

func (l *leader) sendEntries(s *session, entries []Entry) {
	l.sendProgress(s, Message{Kind: Propose, Zxid: l.log.at(s.next - 1), Entries: entries})
	s.inFlight.add(entries...)
	s.next += uint64(len(entries))
}

// sendProgress lets the commit point and the read round ride on a message.
func (l *leader) sendProgress(s *session, msg Message) {
	msg.Commit, msg.Round = l.committed, l.reads.started
	s.sentCommit, s.sentRound = msg.Commit, msg.Round
	l.sendOn(&s.link, msg)
}

// oldestUnsent returns the lowest counter that some follower may still need.
func (l *leader) oldestUnsent() uint64 {
	oldest := uint64(math.MaxUint64)
	for _, s := range l.sessions {
		// A follower that has not yet reported its history may need anything.
		oldest = min(oldest, max(s.next, 1))
	}
	return oldest
}
