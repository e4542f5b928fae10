package core

import "slices"

// observer is the role of a member that has sources. It takes no part in the protocol,
// and copies the entries that one of them has applied. Those are committed, and it
// accepts them only right after its own last, so no message can lead it astray.
type observer struct {
	*Member
	session uint64
	// silentTicks counts the time since the source was last heard to be in service.
	silentTicks       int
	served, needsSnap bool
	ackedWritten      uint64
}

// SetSources makes this member an observer of the first of them that is in service, or
// with none, an ordinary member again. It must be in no roster that is still in force.
func (m *Member) SetSources(sources []ID) {
	if !slices.Equal(sources, m.config.Sources) {
		m.config.Sources, m.sourceIndex = sources, 0
		m.look()
	}
}

func (m *Member) observe(sourceIndex int) {
	m.sourceIndex = sourceIndex % len(m.config.Sources)
	m.lastSession++
	o := &observer{Member: m, session: m.lastSession}
	m.role = o
	o.pull()
}

func (o *observer) source() ID { return o.config.Sources[o.sourceIndex] }

func (o *observer) pull() {
	o.ackedWritten = o.log.written
	o.send(o.source(), Message{Kind: Pull, Session: o.session, Zxid: o.log.last(), Written: o.log.written})
}

func (o *observer) receive(msg Message) {
	switch {
	case msg.Kind.fromLeader():
		o.refuse(msg)
	case msg.Kind != Relay || msg.Session != o.session:
	case msg.Reply:
		if !o.needsSnap {
			o.observe(0)
		}
	case msg.From == o.source():
		o.onRelay(msg)
	}
}

func (o *observer) onRelay(msg Message) {
	if o.served = !msg.Recovering; o.served || o.needsSnap {
		o.silentTicks = 0
	}
	switch {
	case o.installing || o.needsSnap:
	case msg.Zxid != o.log.last(): // a message was lost
		o.lastSession++
		o.session = o.lastSession
		o.pull()
	case msg.Rewind:
		o.needsSnap = true
	default:
		for _, entry := range msg.Entries {
			o.appendEntry(entry)
		}
		o.commit(min(msg.Commit, o.log.last().Counter))
	}
}

func (o *observer) disconnected(peer ID) {
	if peer == o.source() {
		o.observe(o.sourceIndex + 1)
	}
}

func (o *observer) tick() {
	if o.silentTicks++; o.silentTicks > o.config.ElectionTicks {
		o.observe(o.sourceIndex + 1)
		return
	}
	if o.pull(); o.sourceIndex > 0 {
		o.send(o.config.Sources[0], Message{Kind: Pull, Session: o.session, Reply: true})
	}
}

func (o *observer) flush() {
	if o.log.written > o.ackedWritten {
		o.pull()
	}
}
