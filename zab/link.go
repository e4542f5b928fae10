package zab

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"sync/atomic"
	"time"

	"github.com/acazoo/acazoo/internal/rawconn"
	"github.com/acazoo/acazoo/internal/scratch"
	"github.com/acazoo/acazoo/zab/internal/core"
)

const (
	// A frame is a 4-byte length and a message or a note. An empty one shows a sign of life.
	frameHeaderBytes = 4
	maxFrameBytes    = MaxEntryBytes + 2*batchBytes
	socketBufferSize = 64 << 10
	// messageHeaderBytes is ample for all of a message but its entries.
	messageHeaderBytes = 256

	firstRedialPause = 5 * time.Millisecond
	lastRedialPause  = 250 * time.Millisecond
)

// link is the one connection between this member and a peer. The member with
// the lower name dials. Messages sent while there is no connection are dropped.
//
// The outbox is bounded by the core's window and by time: a peer that takes
// nothing for three election timeouts is disconnected.
type link struct {
	node   *Node
	peer   string
	member atomic.Pointer[Member]
	// ctx ends with the node, or when the peer is no longer that member.
	ctx  context.Context
	stop context.CancelFunc

	accepted  chan net.Conn
	connected atomic.Bool
	outbox    queue[core.Message]
	notes     queue[[]byte]
}

func newLink(n *Node, peer Member) *link {
	l := &link{node: n, peer: peer.Name, accepted: make(chan net.Conn), outbox: newQueue[core.Message](), notes: newQueue[[]byte]()}
	l.member.Store(&peer)
	l.ctx, l.stop = context.WithCancel(n.ctx)
	return l
}

// step gives the core an input, unless the link has been stopped.
func (l *link) step(input func(*core.Member, core.ID)) {
	l.node.step(func() {
		if l.ctx.Err() == nil {
			input(l.node.member, core.ID(l.peer))
		}
	})
}

func (l *link) send(msg core.Message) {
	if l.connected.Load() {
		l.outbox.push(msg)
	}
}

func (l *link) run() {
	var conn net.Conn
	for {
		if conn == nil {
			if conn = l.connect(); conn == nil {
				return
			}
		}
		conn = l.serve(conn)
		l.step((*core.Member).Disconnected)
	}
}

// connect waits for a connection, and returns nil if the link stops first.
func (l *link) connect() net.Conn {
	n := l.node
	var complaint string
	for pause := firstRedialPause; ; pause = min(2*pause, lastRedialPause) {
		var redial <-chan time.Time
		if n.config.Self < l.peer {
			redial = time.After(pause)
		}
		select {
		case <-l.ctx.Done():
			return nil
		case conn := <-l.accepted:
			return conn
		case <-redial:
		}
		conn, err := n.transport.dial(l.ctx, l, forMessages)
		if err == nil {
			return conn
		}
		// A peer that is down is plain to see elsewhere. One that refuses is not, unless
		// it is only waiting for the news of a change of members.
		if isRefusal(err) && pause == lastRedialPause && err.Error() != complaint {
			complaint = err.Error()
			n.config.Logger.Warn("cannot join a peer", "peer", l.peer, "address", l.member.Load().Address, "cause", err)
		}
	}
}

// serve uses a connection until it breaks or the peer replaces it, and returns
// the replacement if there is one.
func (l *link) serve(conn net.Conn) (replacement net.Conn) {
	ctx, cancel := context.WithCancel(l.ctx)
	defer cancel()
	defer closeWith(ctx, conn)()
	patient := patientConn{rawconn.Wrap(conn), 3 * l.node.config.ElectionTimeout}

	l.connected.Store(true)
	l.step((*core.Member).Connected)
	ended := make(chan error, 2)
	go func() { ended <- l.read(patient); cancel() }()
	go func() { ended <- l.write(ctx, patient); cancel() }()
	select {
	case replacement = <-l.accepted:
		cancel()
	case <-ctx.Done():
	}
	l.connected.Store(false)
	cause := errors.Join(<-ended, <-ended)
	l.outbox.take()
	l.notes.take()
	l.node.config.Logger.Debug("connection closed", "peer", l.peer, "cause", cause)
	return replacement
}

// write sends all queued messages with as few system calls as their size allows.
func (l *link) write(ctx context.Context, conn io.Writer) error {
	w := bufio.NewWriterSize(conn, socketBufferSize)
	keepAlive := time.NewTicker(l.node.config.ElectionTimeout)
	defer keepAlive.Stop()
	var header [frameHeaderBytes]byte
	for {
		// The writer keeps its first error for Flush to return.
		select {
		case <-ctx.Done():
			return nil
		case <-keepAlive.C:
			_, _ = w.Write(header[:])
		case <-l.notes.ready:
			for _, note := range l.notes.take() {
				_, _ = w.Write(append(binary.BigEndian.AppendUint32(w.AvailableBuffer(), uint32(1+len(note))), noteMark))
				_, _ = w.Write(note)
			}
		case <-l.outbox.ready:
			for _, msg := range l.outbox.take() {
				frame := append(w.AvailableBuffer(), header[:]...)
				if len(msg.Entries) == 1 { // a large entry travels alone
					frame = scratch.Grow(frame, len(msg.Entries[0].Data)+messageHeaderBytes)
				}
				frame = msg.Append(frame)
				binary.BigEndian.PutUint32(frame, uint32(len(frame)-frameHeaderBytes))
				_, _ = w.Write(frame)
				scratch.Reset(frame, scratch.Large)
			}
		}
		if err := w.Flush(); err != nil {
			return err
		}
	}
}

// read gives the core all the messages that have arrived in one step, so that
// they share one write to the log and one acknowledgement.
func (l *link) read(conn io.Reader) error {
	r := bufio.NewReaderSize(conn, socketBufferSize)
	var arrived []core.Message
	hearing := func() { l.step((*core.Member).Hearing) }
	for {
		frame, err := readFrame(r, maxFrameBytes, hearing)
		if err != nil {
			return err
		}
		switch {
		case len(frame) == 0:
		case frame[0] == noteMark:
			if l.node.config.OnNote != nil {
				l.node.config.OnNote(l.peer, frame[1:])
			}
		default:
			msg, err := core.ParseMessage(frame)
			if err != nil {
				return err
			}
			msg.From = core.ID(l.peer)
			arrived = append(arrived, msg)
		}
		if len(arrived) > 0 && !frameBuffered(r) {
			l.step(func(m *core.Member, _ core.ID) {
				for _, msg := range arrived {
					m.Receive(msg)
				}
			})
			clear(arrived)
			arrived = arrived[:0]
		}
	}
}
