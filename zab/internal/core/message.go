package core

// Kind says what a message is, and so which of its fields count. The numbers
// are part of the peer protocol.
type Kind uint8

// Election messages. Each carries the sender's history as Current and Zxid.
const (
	// Ballot says that the sender has no leader. Unless Reply is set, a member
	// that has none either answers with its own.
	Ballot Kind = 1
	// Nominate asks for followers: a quorum has no leader, and the sender's
	// history is the newest among them.
	Nominate Kind = 2
	// Succeed asks for followers: the leader of Epoch has named the sender.
	Succeed Kind = 3
	// Invite asks for followers: a quorum has promised Epoch to the sender.
	Invite Kind = 4
)

// Messages that open and close a session between a follower and its leader.
const (
	// Join opens a session, and gives the follower's accepted Epoch, and
	// whether it is Recovering from the loss of its log.
	Join Kind = 5
	// Leave closes a session, from either side.
	Leave Kind = 6
)

// Messages from the leader within a session.
const (
	// NewEpoch asks the follower to promise Epoch.
	NewEpoch Kind = 7
	// Sync names the last shared entry, Zxid. If that ends the follower's log it
	// is ZAB's DIFF, and otherwise its TRUNC.
	Sync Kind = 8
	// Snap tells the follower to fetch a snapshot that reaches Zxid or further.
	// Rewind says that the follower has committed entries the leader lacks.
	Snap Kind = 9
	// Propose carries the Entries that follow Zxid, with Commit and Round.
	Propose Kind = 10
	// NewLeader marks that the starting history has been sent.
	NewLeader Kind = 11
	// Ping carries Commit and Round. Unless Reply is set, it asks for an Ack.
	Ping Kind = 12
	// TakeOver names the follower as the leader's successor.
	TakeOver Kind = 13
)

// Messages from the follower within a session.
const (
	// AckEpoch gives the follower's history and Commit. Repeated says that it had
	// promised the epoch before, perhaps to someone else.
	AckEpoch Kind = 14
	// AckNewLeader says that the starting history and the epoch are durable.
	AckNewLeader Kind = 15
	// Ack gives the counters Written and Applied, and the latest Round heard.
	Ack Kind = 16
)

// Messages by which a member that has lost its log learns what it may have promised.
const (
	// Inquire asks for a Testify with the same Session and Round.
	Inquire Kind = 17
	// Testify gives the sender's accepted Epoch, its history, its Rosters from the
	// last committed one on, and whether it is Recovering too.
	Testify Kind = 18
)

// Messages between an observer and its source. Any of them may be lost.
const (
	// Pull asks for the entries after Zxid, and if its Session has done so before, gives
	// the counter Written. With Reply it only asks for the same from a member in service.
	Pull Kind = 19
	// Relay carries any Entries that follow Zxid, with Commit. Rewind says that it takes a
	// snapshot to go on from there, and Recovering that the sender is not in service.
	Relay Kind = 20
)

func (k Kind) electoral() bool { return k >= Ballot && k <= Invite }

func (k Kind) fromLeader() bool { return k >= NewEpoch && k <= TakeOver }

// Message is what members send each other. The network may lose, delay and
// reorder messages, but must not repeat them.
type Message struct {
	Kind     Kind
	From, To ID
	// Session and Seq make each session a FIFO channel: see link.
	Session, Seq uint64

	Epoch, Current           Epoch
	Zxid                     Zxid
	Commit, Written, Applied uint64
	Round                    uint64
	Reply, Repeated, Rewind  bool
	Recovering               bool
	Entries                  []Entry
	Rosters                  []Roster
}

// link is one end of a session. The protocol needs channels that are FIFO and
// lose nothing, so messages are numbered, and the first gap ends the session.
type link struct {
	peer           ID
	session        uint64
	sent, received uint64
	silentTicks    int
}

func (l *link) owns(msg Message) bool { return msg.From == l.peer && msg.Session == l.session }

// accept reports whether msg is the session's next message.
func (l *link) accept(msg Message) bool {
	l.received++
	l.silentTicks = 0
	return msg.Seq == l.received
}

func (m *Member) sendOn(l *link, msg Message) {
	l.sent++
	msg.Session, msg.Seq = l.session, l.sent
	m.send(l.peer, msg)
}
