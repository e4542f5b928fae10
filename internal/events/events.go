// Package events keeps a node's recent flushes, compactions and changes of leader.
package events

import (
	"slices"
	"sync"
	"time"
)

// Capacity is how many events a Log keeps.
const Capacity = 4096

// Kind says what happened.
type Kind string

// The kinds.
const (
	Flush      Kind = "flush"
	Compaction Kind = "compaction"
	// Leader is the node's becoming the group's leader. It has no duration.
	Leader Kind = "leader"
	// Handover is its passing the leadership on, until it follows its successor.
	Handover Kind = "handover"
)

// Event is something that a replica has finished doing.
type Event struct {
	// Sequence counts a node's events from 1, anew at each start.
	Sequence uint64
	Group    string
	Kind     Kind
	Began    time.Time
	Duration time.Duration
	// Bytes is the size of the files written.
	Bytes int64
	// Cause says why the leadership has changed.
	Cause string
}

// Log is safe for concurrent use. The zero value is ready.
type Log struct {
	mu     sync.Mutex
	events []Event
	added  uint64
}

// Add numbers an event, and forgets the oldest if there are too many.
func (l *Log) Add(e Event) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.added++
	e.Sequence = l.added
	l.events = append(l.events[max(0, len(l.events)+1-Capacity):], e)
}

// After returns the events that follow a sequence number, as far as they are kept.
func (l *Log) After(sequence uint64) []Event {
	l.mu.Lock()
	defer l.mu.Unlock()
	newer := min(l.added-min(sequence, l.added), uint64(len(l.events)))
	return slices.Clone(l.events[len(l.events)-int(newer):])
}
