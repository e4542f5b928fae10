package core

// stage is how far a session has got. Both ends pass through the same stages.
type stage uint8

const (
	joined       stage = iota // the epoch is not promised yet
	promised                  // the leader knows the follower's history
	snapshotting              // the follower needs a snapshot, and a new session after it
	streaming                 // the follower's log is a prefix of the leader's
	synchronised              // it holds the starting history durably, so its acks count
)

// follower is the role of a member in a session with a leader or a nominee.
type follower struct {
	*Member
	link  link
	stage stage
	epoch Epoch

	// snapshotFloor is the counter that a snapshot must reach.
	snapshotFloor uint64

	// suspected halves the timeout, until the leader is next heard.
	suspected bool

	round        uint64
	ackDue       bool
	ackedWritten uint64
}

func (m *Member) follow(leader ID) {
	m.lastSession++
	m.role = &follower{Member: m, link: link{peer: leader, session: m.lastSession}}
	m.send(leader, Message{Kind: Join, Session: m.lastSession, Epoch: m.epochs.Accepted, Recovering: m.recovering()})
}

func (f *follower) leave() {
	f.send(f.link.peer, Message{Kind: Leave, Session: f.link.session})
	f.look()
}

func (f *follower) receive(msg Message) {
	switch {
	case msg.Kind.electoral():
		f.onElectoral(msg)
	case !f.link.owns(msg):
		if msg.Kind.fromLeader() {
			f.refuse(msg)
		}
	case msg.Kind == Leave:
		f.look()
	case !f.link.accept(msg):
		f.leave()
	default:
		f.suspected, f.vacancy = false, Resigned // unless something else is seen
		f.onSessionMessage(msg)
	}
}

// onElectoral stays with the present leader unless that one has quit, has named
// a successor or has been replaced.
func (f *follower) onElectoral(msg Message) {
	fromLeader := msg.From == f.link.peer
	switch {
	case msg.Kind == Ballot:
		if fromLeader {
			f.look()
			f.role.receive(msg)
		}
	case fromLeader, // it has no session with this member
		msg.Kind == Invite && msg.Epoch > f.epochs.Accepted,
		f.isSuccessor(msg):
		f.follow(msg.From)
	}
}

func (f *follower) onSessionMessage(msg Message) {
	switch msg.Kind {
	case NewEpoch:
		f.promise(msg.Epoch)
	case Sync:
		f.onSync(msg.Zxid)
	case Snap:
		f.onSnap(msg)
	case Propose:
		f.onPropose(msg)
	case NewLeader:
		f.onNewLeader()
	case Ping:
		f.ackDue = f.ackDue || !msg.Reply
		f.noteProgress(msg)
	case TakeOver:
		f.vacancy = HandedOver
		f.lead(&leader{succeeds: f.epoch})
	}
}

// promise answers only once the disk has caught up, so the history that it
// reports is durable, even if an earlier session left appends in the queue.
func (f *follower) promise(epoch Epoch) {
	if epoch < f.epochs.Accepted {
		f.leave()
		return
	}
	repeated := epoch == f.epochs.Accepted
	f.epoch = epoch
	f.saveEpochs(Epochs{Accepted: epoch, Current: f.epochs.Current}, func() {
		f.stage = promised
		f.sendOn(&f.link, Message{
			Kind: AckEpoch, Current: f.epochs.Current, Zxid: f.log.last(), Commit: f.committed, Repeated: repeated,
		})
	})
}

func (f *follower) onSync(shared Zxid) {
	if !f.log.contains(shared) || shared.Counter < f.committed {
		f.stop("leader %s continues from %v, which does not fit this log (committed to %d, ends at %v)",
			f.link.peer, shared, f.committed, f.log.last())
		return
	}
	if shared != f.log.last() {
		f.truncateLog(shared)
	}
	f.stage, f.ackedWritten = streaming, shared.Counter
}

func (f *follower) onPropose(msg Message) {
	if f.stage < streaming || msg.Zxid != f.log.last() {
		f.stop("leader %s sent the entries after %v, but this log ends at %v", f.link.peer, msg.Zxid, f.log.last())
		return
	}
	for _, entry := range msg.Entries {
		f.appendEntry(entry)
	}
	f.noteProgress(msg)
}

func (f *follower) onNewLeader() {
	f.saveEpochs(Epochs{Accepted: f.epoch, Current: f.epoch}, func() {
		f.stage = synchronised
		f.sendOn(&f.link, Message{Kind: AckNewLeader})
	})
}

func (f *follower) noteProgress(msg Message) {
	if msg.Round > f.round {
		f.round, f.ackDue = msg.Round, true
	}
	if f.stage >= streaming {
		f.commit(min(msg.Commit, f.log.last().Counter))
	}
}

func (f *follower) disconnected(peer ID) {
	if peer == f.link.peer {
		f.vacancy = Disconnected
		f.look()
	}
}

func (f *follower) tick() {
	patience := f.config.ElectionTicks
	if f.suspected {
		patience /= 2
	}
	if f.link.silentTicks++; f.link.silentTicks > patience {
		f.vacancy = Silent
		f.leave()
	}
}

// Hearing reports that a message from a peer is arriving, and takes a while.
// Heartbeats queue behind it, so it has to stand in for them, in both directions.
func (m *Member) Hearing(peer ID) {
	if f, ok := m.role.(*follower); ok && f.link.peer == peer {
		f.link.silentTicks, f.ackDue = 0, true
	}
}

// Suspect reports that someone else finds a leader silent too.
func (m *Member) Suspect(leader ID) {
	if f, ok := m.role.(*follower); ok && f.link.peer == leader {
		f.suspected = true
	}
}

// flush sends one Ack for all that has happened since the last.
func (f *follower) flush() {
	if f.stage >= streaming && f.log.written > f.ackedWritten {
		f.ackedWritten, f.ackDue = f.log.written, true
	}
	if f.ackDue {
		f.ackDue = false
		f.sendOn(&f.link, Message{Kind: Ack, Written: f.ackedWritten, Applied: f.applied, Round: f.round})
	}
}
