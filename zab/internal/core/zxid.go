package core

import (
	"cmp"
	"fmt"
)

// Epoch numbers a leadership. At most one leader ever proposes in an epoch.
type Epoch uint64

// Zxid identifies an entry. The counter runs on across epochs, so it is also
// the entry's position in the log, and a gap is plain to see. The zero Zxid
// precedes the first entry.
type Zxid struct {
	Epoch   Epoch
	Counter uint64
}

// Compare orders zxids by epoch, then by counter.
func (z Zxid) Compare(other Zxid) int {
	return cmp.Or(cmp.Compare(z.Epoch, other.Epoch), cmp.Compare(z.Counter, other.Counter))
}

func (z Zxid) String() string { return fmt.Sprintf("%d:%d", z.Epoch, z.Counter) }

// Entry is one broadcast value. Nobody changes Data once it is proposed.
type Entry struct {
	Zxid Zxid
	Data []byte
	// IsRoster says that Data is the group's next roster, and not the host's.
	IsRoster bool
}

// Epochs are the two promises that a member keeps on disk.
type Epochs struct {
	// Accepted is the highest epoch that the member has promised to follow.
	Accepted Epoch
	// Current is the latest epoch whose starting history it holds durably. It
	// never exceeds Accepted.
	Current Epoch
}

// Stored describes what a member's log holds.
type Stored struct {
	Epochs Epochs
	// Base is the last entry that is no longer in the log.
	Base Zxid
	// Ends holds the last zxid of each epoch that has entries after Base, in order.
	Ends []Zxid
	// Rosters holds those of the entries that are one.
	Rosters []Entry
}
