package core

import (
	"slices"
	"strings"
	"testing"
)

// joinedProbe returns a probe that b streams to, in epoch 2.
func joinedProbe(t *testing.T, last Zxid) *probe {
	p := newProbe(t, Stored{Epochs: Epochs{1, 1}, Base: last})
	p.hear(Message{Kind: Invite, Epoch: 2})
	p.hear(Message{Kind: NewEpoch, Session: 1, Seq: 1, Epoch: 2})
	p.finishDisk()
	p.hear(Message{Kind: Sync, Session: 1, Seq: 2, Zxid: last})
	p.sent = nil
	return p
}

func TestFault05QueuedAppendsAreWrittenBeforeAHistoryIsReported(t *testing.T) {
	p := joinedProbe(t, Zxid{1, 4})
	p.hear(Message{Kind: Propose, Session: 1, Seq: 3, Zxid: Zxid{1, 4}, Entries: []Entry{{Zxid: Zxid{2, 5}}}})
	p.Disconnected("b")
	p.hear(Message{Kind: Invite, Epoch: 3})
	if p.hear(Message{Kind: NewEpoch, Session: 2, Seq: 1, Epoch: 3}); p.hasSent(AckEpoch) || p.disk[0].Kind != Append {
		t.Fatalf("it sent %+v with %+v still to do", p.sent, p.disk)
	}
	p.finishDisk()
	if !slices.ContainsFunc(p.sent, func(msg Message) bool { return msg.Kind == AckEpoch && msg.Zxid == Zxid{2, 5} }) {
		t.Errorf("it sent %+v", p.sent)
	}
}

func TestFault07EntriesAfterAGapAreRejectedAcrossEpochsToo(t *testing.T) {
	for _, predecessor := range []Zxid{{1, 6}, {2, 4}} {
		p := joinedProbe(t, Zxid{1, 4})
		p.Receive(Message{Kind: Propose, From: "b", Session: 1, Seq: 3, Zxid: predecessor, Entries: []Entry{{Zxid: Zxid{2, predecessor.Counter + 1}}}})
		if _, err := p.Flush(); err == nil || !strings.Contains(err.Error(), "this log ends at 1:4") || p.Progress().Logged != 4 {
			t.Errorf("after %v: %v", predecessor, err)
		}
	}
}

// recoveringProbe is member "a" of five, which has lost its log.
func recoveringProbe(t *testing.T) (p *probe, testify func(round uint64, from ID, epoch Epoch, recovering bool)) {
	m, err := New(Config{Self: "a", Peers: five.Voters[1:], ElectionTicks: 10, Rejoining: true}, Stored{}, Zxid{}, five)
	if err != nil {
		t.Fatal(err)
	}
	return &probe{Member: m, t: t}, func(round uint64, from ID, epoch Epoch, recovering bool) {
		m.Receive(Message{Kind: Testify, From: from, Round: round, Epoch: epoch, Recovering: recovering, Rosters: []Roster{five}})
	}
}

// Nominee e holds a's lost promise of epoch 2, passes that epoch to d after d has
// answered, and loses its own log before it is asked.
func TestRecoveringMemberLearnsOfAnEpochThatMovedOnWhileItAsked(t *testing.T) {
	p, testify := recoveringProbe(t)
	for round, epochOfD := range []Epoch{1, 2} {
		testify(uint64(round), "b", 1, false)
		testify(uint64(round), "c", 1, false)
		testify(uint64(round), "d", epochOfD, false)
		if p.hear(Message{Kind: Invite, Epoch: 1}); p.hasSent(Join) {
			t.Fatalf("it joined in round %d, without an answer from e", round)
		}
		testify(uint64(round), "e", 0, true)
	}
	p.hear(Message{Kind: Invite, Epoch: 1})
	if p.hear(Message{Kind: NewEpoch, Session: 1, Seq: 1, Epoch: 1}); !p.hasSent(Join) || !p.hasSent(Leave) {
		t.Errorf("it follows a leader of epoch 1: %+v", p.sent)
	}
}

func TestRecoveringFollowerIsSentTheWholeLogBeforeItCounts(t *testing.T) {
	p := nominee(t)
	p.config.BacklogBytes = 1 << 20
	p.hear(Message{Kind: AckEpoch, Session: 7, Seq: 1, Current: 2, Zxid: Zxid{2, 9}})
	p.hear(Message{Kind: AckNewLeader, Session: 7, Seq: 2})
	p.finishDisk()
	for range 3 { // more than a window
		if _, err := p.Propose(6, make([]byte, 900)); err != nil {
			t.Fatal(err)
		}
	}
	p.sent = nil
	p.hear(Message{Kind: Join, Session: 8, Epoch: 6, Recovering: true})
	if p.hear(Message{Kind: AckEpoch, Session: 8, Seq: 1, Zxid: Zxid{2, 9}}); !p.hasSent(Propose) || p.hasSent(NewLeader) {
		t.Fatalf("it sent %d messages, NewLeader among them: %t", len(p.sent), p.hasSent(NewLeader))
	}
	if p.hear(Message{Kind: Ack, Session: 8, Seq: 2, Written: 11}); !p.hasSent(NewLeader) {
		t.Error("it never sent NewLeader")
	}
}
