package zab

import (
	"fmt"

	"github.com/acazoo/acazoo/zab/internal/core"
)

const (
	// MaxNoteBytes is the size of the largest note.
	MaxNoteBytes = 512 << 10
	// noteMark starts the frame of a note. No message of the core has this kind.
	noteMark = 0
)

// Tell sends a note to another member's Config.OnNote, outside the log. It does
// not wait, and the note may be lost. The caller must not change it afterwards.
func (n *Node) Tell(member string, note []byte) error {
	l := n.link(member)
	if l == nil || len(note) > MaxNoteBytes {
		return fmt.Errorf("cannot send %d bytes to %s: it takes another member, and at most %d", len(note), member, MaxNoteBytes)
	}
	if l.connected.Load() {
		l.notes.push(note)
	}
	return nil
}

// Lag returns by how many committed entries a follower trails, as of its last
// acknowledgement. It returns false unless this member leads, and hears from it.
func (n *Node) Lag(follower string) (entries uint64, known bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	return n.member.Lag(core.ID(follower))
}
