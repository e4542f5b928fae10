package core

import (
	"reflect"
	"strings"
	"testing"
)

func TestSharedWith(t *testing.T) {
	log := newHistory(Stored{Base: Zxid{2, 10}, Ends: []Zxid{{2, 15}, {5, 20}}})
	for _, c := range []struct {
		other, want Zxid
		inLog       bool
	}{
		{Zxid{5, 20}, Zxid{5, 20}, true},
		{Zxid{5, 17}, Zxid{5, 17}, true},
		{Zxid{5, 25}, Zxid{5, 20}, true},
		{Zxid{2, 18}, Zxid{2, 15}, true},
		{Zxid{3, 16}, Zxid{2, 15}, true},
		{Zxid{2, 10}, Zxid{2, 10}, true},
		{Zxid{2, 9}, Zxid{}, false},
		{Zxid{1, 12}, Zxid{}, false},
	} {
		got, inLog := log.sharedWith(c.other)
		if inLog != c.inLog || inLog && got != c.want {
			t.Errorf("sharedWith(%v) = %v, %t; want %v, %t", c.other, got, inLog, c.want, c.inLog)
		}
	}
}

func TestFault13StateThatEndsBeforeTheLogStartsIsRefused(t *testing.T) {
	_, err := New(Config{Self: "a"}, Stored{Base: Zxid{1, 50}}, Zxid{1, 33}, Roster{Voters: []ID{"a"}})
	if err == nil || !strings.Contains(err.Error(), "missing") {
		t.Fatalf("got %v", err)
	}
}

func TestSyncedMemberStopsRatherThanGiveUpCommits(t *testing.T) {
	config := Config{Self: "a", Peers: three.Voters[1:]}
	m, err := New(config, Stored{Epochs: Epochs{1, 1}, Ends: []Zxid{{1, 9}}}, Zxid{1, 9}, three)
	if err != nil {
		t.Fatal(err)
	}
	m.Receive(Message{Kind: Invite, From: "b", Epoch: 2})
	m.Receive(Message{Kind: NewEpoch, From: "b", Session: 1, Seq: 1, Epoch: 2})
	m.Receive(Message{Kind: Snap, From: "b", Session: 1, Seq: 2, Zxid: Zxid{1, 4}, Rewind: true})
	if _, err := m.Flush(); err == nil || m.Fetching() != (Fetch{}) {
		t.Fatalf("it went on: %v, %v", err, m.Fetching())
	}
}

var fullMessage = Message{
	Kind: Propose, Session: 1, Seq: 2, Epoch: 3, Current: 4, Zxid: Zxid{5, 6},
	Commit: 7, Written: 8, Applied: 9, Round: 300, Reply: true, Rewind: true,
	Entries: []Entry{{Zxid{5, 7}, []byte("x"), false}, {Zxid{6, 8}, []byte{}, true}},
}

func TestWireFormat(t *testing.T) {
	const want = "\x0a\x05\x01\x02\x03\x04\x05\x06\x07\x08\x09\xac\x02\x05\x02x\x06\x01"
	if got := fullMessage.Append(nil); string(got) != want {
		t.Errorf("encoded as %q", got)
	}
	if got, err := ParseMessage([]byte(want)); err != nil || !reflect.DeepEqual(got, fullMessage) {
		t.Errorf("decoded as %+v, %v", got, err)
	}
}

func FuzzParseMessage(f *testing.F) {
	f.Add(fullMessage.Append(nil))
	f.Add((&Message{Kind: Testify, Rosters: []Roster{three, five}}).Append(nil))
	f.Fuzz(func(t *testing.T, wire []byte) {
		msg, err := ParseMessage(wire)
		if err != nil {
			return
		}
		if again, err := ParseMessage(msg.Append(nil)); err != nil || !reflect.DeepEqual(again, msg) {
			t.Fatalf("%+v came back as %+v, %v", msg, again, err)
		}
	})
}
