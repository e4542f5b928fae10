package core

import (
	"fmt"
	"strings"
	"testing"
)

// busyLeader is a probe that leads b and c, and numbers their messages.
type busyLeader struct {
	*probe
	sent map[ID]uint64
}

func newBusyLeader(t *testing.T) *busyLeader {
	l := &busyLeader{nominee(t), map[ID]uint64{}}
	l.config.BatchBytes, l.config.WindowBytes, l.config.BacklogBytes, l.config.BusyEntries = 2000, 1<<20, 1<<20, 4
	l.Receive(Message{Kind: Join, From: "c", Session: 7, Epoch: 5})
	for _, msg := range []Message{{Kind: AckEpoch, Current: 2, Zxid: Zxid{2, 9}}, {Kind: AckNewLeader}} {
		l.from("b", msg)
		l.from("c", msg)
		l.finishDisk()
	}
	l.pulse()
	l.probe.sent = nil
	return l
}

func (l *busyLeader) from(peer ID, msg Message) {
	l.sent[peer]++
	msg.From, msg.Session, msg.Seq = peer, 7, l.sent[peer]
	l.Receive(msg)
	l.flush()
}

func (l *busyLeader) propose(entries int) {
	for range entries {
		if _, err := l.Propose(6, nil); err != nil {
			l.t.Fatal(err)
		}
	}
	l.flush()
}

// commitWith has the leader's disk and one follower take all that is released.
func (l *busyLeader) commitWith(peer ID) {
	l.finishDisk()
	l.from(peer, Message{Kind: Ack, Written: l.log.queued})
}

func (l *busyLeader) read() {
	if _, err := l.Read(6); err != nil {
		l.t.Fatal(err)
	}
	l.flush()
}

func (l *busyLeader) pulse() (again bool) {
	defer l.flush()
	return l.Pulse()
}

// expect takes what was sent, as each receiver with a number of entries, or ? for a read round.
func (l *busyLeader) expect(want string) {
	l.t.Helper()
	var got []string
	for _, msg := range l.probe.sent {
		if msg.Kind == Propose {
			got = append(got, fmt.Sprint(msg.To, len(msg.Entries)))
		} else if !msg.Reply {
			got = append(got, string(msg.To)+"?")
		}
	}
	if l.probe.sent = nil; strings.Join(got, " ") != want {
		l.t.Fatalf("it sent %q, not %q", got, want)
	}
}

func TestProposalsGatherOnlyBehindAnUncommittedBatch(t *testing.T) {
	l := newBusyLeader(t)
	l.propose(1)
	l.expect("b1 c1")
	l.propose(1)
	l.propose(1)
	l.expect("")
	l.commitWith("b")
	l.expect("b2 c2")
	l.propose(1)
	if !l.pulse() {
		t.Error("it wants no further pulse")
	}
	l.pulse()
	l.expect("b1 c1")
	l.propose(32)
	l.expect("b31 b1 c31 c1")
}

func TestSpareFollowerGetsBusyBatchesTogether(t *testing.T) {
	l := newBusyLeader(t)
	for _, want := range []string{"b5", "b5", "b5", "b5 c20", "b5"} {
		l.propose(5)
		l.expect(want)
		l.commitWith("b")
	}
	for l.pulse() {
		continue
	}
	l.expect("c5")
}

func TestSpareReplacesAFollowerThatStalls(t *testing.T) {
	l := newBusyLeader(t)
	l.propose(5)
	l.pulse()
	l.pulse()
	l.expect("b5 c5")
	for range minBackoff {
		l.commitWith("c")
		l.propose(5)
		l.expect("c5 b5")
	}
	l.commitWith("c")
	l.propose(5)
	l.expect("c5")
}

func TestReadRoundAsksAQuorumAndThenAll(t *testing.T) {
	l := newBusyLeader(t)
	l.read()
	l.expect("b?")
	l.pulse()
	l.pulse()
	l.expect("c?")
	if l.from("c", Message{Kind: Ack, Round: 1}); l.ReleasedRound() != 1 || l.pulse() {
		t.Error("the round is not over")
	}
	l.read()
	l.expect("c?")
}
