package core

import (
	"math"
	"slices"
)

// DiskKind says what a DiskOp does.
type DiskKind uint8

const (
	// Append adds Entries. It is complete when they are synced, or with
	// Config.MayLoseCommits and no roster among them, when the operating system has them.
	Append DiskKind = iota
	// Truncate drops the entries after Zxid.
	Truncate
	// Reset durably drops all entries, and restarts the log after Zxid.
	Reset
	// SaveEpochs makes all earlier operations durable, and then Epochs.
	SaveEpochs
	// Load sets Entries to those from From to To, at least one and otherwise
	// about MaxBytes, or to nil if From has been trimmed.
	Load
	// Trim may drop entries up to From, and up to To if the log has grown too
	// large to wait for a slow follower. It sets Zxid to the new base.
	Trim
)

// DiskOp is one operation on the log.
type DiskOp struct {
	Kind     DiskKind
	Entries  []Entry
	Zxid     Zxid
	Epochs   Epochs
	From, To uint64
	MaxBytes int

	done func(*DiskOp)
}

// NeedsSync reports whether the operation is complete only once it is synced, in any mode.
func (op *DiskOp) NeedsSync() bool {
	return op.Kind == Append && slices.ContainsFunc(op.Entries, func(e Entry) bool { return e.IsRoster })
}

// Complete reports that the oldest outstanding operation is done.
func (m *Member) Complete(op *DiskOp) {
	m.noteDiskProgress()
	if op.done != nil {
		op.done(op)
	}
}

func (m *Member) queue(op DiskOp, done func(*DiskOp)) {
	m.writeAppended()
	op.done = done
	m.pendingDiskOps++
	m.effects.Disk = append(m.effects.Disk, &op)
}

// writeAppended queues all new entries as one operation.
func (m *Member) writeAppended() {
	last, cuts := m.log.last().Counter, m.log.cuts
	if m.log.queued == last {
		return
	}
	entries := m.log.cached(m.log.queued+1, last, math.MaxInt)
	m.log.queued = last
	m.queue(DiskOp{Kind: Append, Entries: entries}, func(*DiskOp) {
		if m.log.cuts == cuts {
			m.log.written = last
		}
	})
}

// saveEpochs calls then once the epochs and the whole log are durable, unless
// the role has changed by then.
func (m *Member) saveEpochs(epochs Epochs, then func()) {
	m.epochs = epochs
	role := m.role
	m.queue(DiskOp{Kind: SaveEpochs, Epochs: epochs}, func(*DiskOp) {
		if m.role == role {
			then()
		}
	})
}

func (m *Member) truncateLog(after Zxid) {
	m.queue(DiskOp{Kind: Truncate, Zxid: after}, nil)
	m.log.truncate(after)
	m.rosters = slices.DeleteFunc(m.rosters, func(r loggedRoster) bool { return r.counter > after.Counter })
}

func (m *Member) resetLog(base Zxid, done func(*DiskOp)) {
	m.queue(DiskOp{Kind: Reset, Zxid: base}, done)
	m.log.replace(Stored{Base: base})
}

func (m *Member) load(from, to uint64, done func([]Entry)) {
	// An entry costs entryOverhead here, which the disk does not know.
	to = min(to, from+uint64(m.config.BatchBytes/entryOverhead))
	op := DiskOp{Kind: Load, From: from, To: to, MaxBytes: m.config.BatchBytes}
	m.queue(op, func(op *DiskOp) { done(op.Entries) })
}

// Trim lets the log shrink, given the last counter that is durable in the state.
func (m *Member) Trim(durable uint64) {
	durable = min(durable, m.applied, m.log.written)
	if m.installing || durable <= m.log.base.Counter {
		return
	}
	unneeded := durable
	if l, ok := m.role.(*leader); ok {
		unneeded = min(unneeded, l.oldestUnsent()-1)
	}
	for _, r := range m.relays {
		unneeded = min(unneeded, r.needsAfter)
	}
	m.queue(DiskOp{Kind: Trim, From: unneeded, To: durable}, func(op *DiskOp) {
		m.log.trim(op.Zxid)
	})
}

func (m *Member) evict() {
	needed := m.delivered + 1
	if l, ok := m.role.(*leader); ok {
		needed = min(needed, l.oldestUnsent())
	}
	if m.rereadTicks > 0 {
		needed = 0
	}
	m.log.evict(needed, m.config.BacklogBytes)
}
