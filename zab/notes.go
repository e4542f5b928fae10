package zab

import (
	"fmt"
)

const (
	// maxNoteBytes is the size of the largest note.
	maxNoteBytes = 512 << 10
	// noteMark starts the frame of a note. No message of the core has this kind.
	noteMark = 0
)

// Tell sends a note to another member's Config.OnNote, outside the log. It does
// not wait, and the note may be lost. The caller must not change it afterwards.
func (n *Node) Tell(member string, note []byte) error {
	l := n.link(member)
	if l == nil || len(note) > maxNoteBytes {
		return fmt.Errorf("cannot send %d bytes to %s: it takes another member, and at most %d", len(note), member, maxNoteBytes)
	}
	if l.connected.Load() {
		l.notes.push(note)
	}
	return nil
}
