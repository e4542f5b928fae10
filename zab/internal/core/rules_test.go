package core

import (
	"slices"
	"testing"
)

// Each test here plays the peers by hand, to pin a rule that matters only in
// interleavings too rare for random runs to find reliably.

var (
	three = Roster{Voters: []ID{"a", "b", "c"}}
	five  = Roster{Voters: []ID{"a", "b", "c", "d", "e"}}
)

// probe is member "a" of three, with a disk that the test completes.
type probe struct {
	*Member
	t    *testing.T
	disk []*DiskOp
	sent []Message
}

func newProbe(t *testing.T, stored Stored) *probe {
	config := Config{Self: "a", Peers: three.Voters[1:], ElectionTicks: 10, BatchBytes: 1000, WindowBytes: 1000}
	m, err := New(config, stored, stored.Base, three)
	if err != nil {
		t.Fatal(err)
	}
	return &probe{Member: m, t: t}
}

func (p *probe) flush() {
	effects, err := p.Flush()
	if err != nil {
		p.t.Fatal(err)
	}
	p.disk, p.sent = append(p.disk, effects.Disk...), append(p.sent, effects.Send...)
}

func (p *probe) hear(msg Message) {
	msg.From = "b"
	p.Receive(msg)
	p.flush()
}

func (p *probe) finishDisk() {
	for ; len(p.disk) > 0; p.disk = p.disk[1:] {
		p.Complete(p.disk[0])
		p.flush()
	}
}

func (p *probe) hasSent(kind Kind) bool {
	return slices.ContainsFunc(p.sent, func(msg Message) bool { return msg.Kind == kind })
}

// nominee returns a probe that has asked b to promise epoch 6.
func nominee(t *testing.T) *probe {
	p := newProbe(t, Stored{Epochs: Epochs{2, 2}, Base: Zxid{2, 9}})
	p.hear(Message{Kind: Ballot})
	p.hear(Message{Kind: Join, Session: 7, Epoch: 5})
	if p.hasSent(NewEpoch) {
		t.Fatal("it announced an epoch before saving it")
	}
	if p.finishDisk(); !p.hasSent(NewEpoch) || p.epochs.Accepted != 6 {
		t.Fatalf("it chose epoch %d", p.epochs.Accepted)
	}
	return p
}

func TestFault03RepeatedPromiseDoesNotCount(t *testing.T) {
	p := nominee(t)
	if p.hear(Message{Kind: AckEpoch, Session: 7, Seq: 1, Current: 2, Zxid: Zxid{2, 9}, Repeated: true}); p.hasSent(Sync) {
		t.Error("discovery ended")
	}
}

func TestNomineeGivesUpOnSeeingANewerHistory(t *testing.T) {
	for _, newer := range []rank{{2, Zxid{2, 10}}, {3, Zxid{2, 8}}} {
		p := nominee(t)
		if p.hear(Message{Kind: AckEpoch, Session: 7, Seq: 1, Current: newer.current, Zxid: newer.last}); p.Standing().Role != Looking {
			t.Errorf("against %v it is %s", newer, p.Standing().Role)
		}
	}
}

func TestLeaderServesOnlyOnceItsOwnEpochIsSaved(t *testing.T) {
	p := nominee(t)
	p.hear(Message{Kind: AckEpoch, Session: 7, Seq: 1, Current: 2, Zxid: Zxid{2, 9}})
	if p.hear(Message{Kind: AckNewLeader, Session: 7, Seq: 2}); p.Standing().Role != Nominee {
		t.Error("it serves too early")
	}
	if p.finishDisk(); p.Standing().Role != Leading {
		t.Error("it never serves")
	}
}

func TestFault01FollowerStoresHistoryThenEpochThenAcknowledges(t *testing.T) {
	p := newProbe(t, Stored{})
	p.hear(Message{Kind: Invite, Epoch: 2})
	if p.hear(Message{Kind: NewEpoch, Session: 1, Seq: 1, Epoch: 2}); p.hasSent(AckEpoch) {
		t.Error("it promised before saving the promise")
	}
	p.finishDisk()
	p.hear(Message{Kind: Sync, Session: 1, Seq: 2})
	p.Receive(Message{Kind: Propose, From: "b", Session: 1, Seq: 3, Entries: []Entry{{Zxid: Zxid{1, 1}}}})
	p.hear(Message{Kind: NewLeader, Session: 1, Seq: 4})
	if len(p.disk) != 2 || p.disk[0].Kind != Append || p.disk[1].Epochs != (Epochs{2, 2}) || p.hasSent(AckNewLeader) {
		t.Errorf("it asked the disk for %+v, and sent %+v", p.disk, p.sent)
	}
	if p.finishDisk(); !p.hasSent(AckNewLeader) {
		t.Error("it never acknowledged")
	}
}
