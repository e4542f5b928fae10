package core

import "slices"

// A message or a sync costs about the same however little it carries, so a busy
// leader puts off what can ride on a later one:
//
//   - Proposals gather while the last batch is still to commit.
//   - Only as many followers as a quorum needs are asked to confirm reads, and get
//     each batch at once. The spare ones get several together.
//
// Whatever has not moved from one Pulse to the next is sent to all. None of this
// bears on safety.
type batching struct {
	gatheredBytes int
	// withheld is how many of the last entries released the spares are not yet due.
	withheld      uint64
	withheldBytes int
	// After a quorum has stalled, the next sharedBatches go to all. Their number
	// doubles with backoff for as long as that keeps happening.
	sharedBatches, backoff int

	queuedAtPulse, roundAtPulse             uint64
	batchOverdue, roundOverdue, announceDue bool
}

const minBackoff, maxBackoff = 4, 1024

// Pulse bounds what the leader puts off, and has it announce the commit point
// once all is committed. After a proposal or a read, the host calls it every few
// milliseconds for as long as it returns true.
func (m *Member) Pulse() (again bool) {
	l, ok := m.role.(*leader)
	if !ok {
		return false
	}
	l.batchOverdue, l.queuedAtPulse = l.queuedAtPulse == l.log.queued, l.log.queued
	l.roundOverdue, l.roundAtPulse = l.roundAtPulse == l.reads.started, l.reads.started
	l.announceDue = true
	return l.log.queued-l.withheld < l.log.last().Counter || l.reads.wanted || l.reads.confirmed < l.reads.started
}

// releaseProposals lets the gathered proposals go to the disk and the followers,
// when it is time. A slow network still fills, with a batch for every other pulse.
func (l *leader) releaseProposals() {
	gathered, committed := l.log.last().Counter-l.log.queued, l.committed >= l.log.queued
	switch {
	case l.batchOverdue || l.handover != nil:
		if l.batchOverdue && l.withheld > 0 && !committed {
			l.backoff = min(max(2*l.backoff, minBackoff), maxBackoff)
			l.sharedBatches = l.backoff
		}
		l.shareAll()
	case gathered == 0, !committed && l.gatheredBytes < l.config.BatchBytes:
		return
	case l.sharedBatches > 0:
		l.sharedBatches--
		l.shareAll()
	case gathered < l.config.BusyEntries, l.withheldBytes+l.gatheredBytes >= l.config.BatchBytes/2:
		l.shareAll()
	default:
		if l.withheld > 0 {
			l.backoff = 0
		}
		l.withheld, l.withheldBytes = l.withheld+gathered, l.withheldBytes+l.gatheredBytes
	}
	l.writeAppended()
	l.gatheredBytes, l.batchOverdue = 0, false
}

func (b *batching) shareAll() { b.withheld, b.withheldBytes = 0, 0 }

// isSpare reports whether a quorum can do without a follower, as enough others
// have been quicker to answer lately.
func (l *leader) isSpare(s *session) bool {
	ahead := 0
	for _, other := range l.sessions[:slices.Index(l.sessions, s)] {
		if l.counts(other) {
			ahead++
		}
	}
	return s.stage == synchronised && 1+ahead >= l.quorum()
}

// lastDue returns the counter up to which a follower is to be sent entries.
//
// One without a vote gets only what is committed. With more than a quorum has, it
// could outrank every voter that is left, and yet not lead itself.
func (l *leader) lastDue(s *session) uint64 {
	if !l.votes(s.peer) {
		return min(l.committed, l.log.queued)
	}
	if l.isSpare(s) {
		return l.log.queued - l.withheld
	}
	return l.log.queued
}

// asksRound reports whether the read round is worth a message of its own.
func (l *leader) asksRound(s *session) bool {
	return max(s.sentRound, l.reads.confirmed) < l.reads.started && l.votes(s.peer) && (l.roundOverdue || !l.isSpare(s))
}

// promote moves a follower to the front if an Ack of its comes in time to count.
func (l *leader) promote(s *session, ack Message) {
	if ack.Written > max(s.written, l.committed) || ack.Round > max(s.ackedRound, l.reads.confirmed) {
		copy(l.sessions[1:], l.sessions[:slices.Index(l.sessions, s)])
		l.sessions[0] = s
	}
}

func (l *leader) announcing() bool { return l.announceDue && l.committed == l.log.last().Counter }
