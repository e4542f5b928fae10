// Package sim runs a group of ZAB cores on a simulated network, disks and
// clock, and checks the protocol's guarantees at every step. All chance comes
// from one seed, so a run replays exactly.
package sim

import (
	"container/heap"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/acazoo/acazoo/zab/internal/core"
)

const (
	tickInterval  = 100 * time.Millisecond
	electionTicks = 10
)

// world is one simulated group.
type world struct {
	random *rand.Rand
	now    time.Duration
	agenda agenda
	nodes  []*node
	net    network
	oracle oracle

	// periodic completes appends before they are synced.
	periodic bool
	// rough makes disks and the network stall now and then.
	rough bool

	// trace digests everything that happens, and log spells it out if set.
	trace *xxhash.Digest
	log   io.Writer
	marks map[string]int
	err   error
}

// newWorld founds a group of a size. The spare nodes follow it without a vote.
func newWorld(seed uint64, size, spares int, periodic bool) *world {
	w := &world{
		random:   rand.New(rand.NewPCG(seed, 0)),
		periodic: periodic,
		trace:    xxhash.New(),
		marks:    map[string]int{},
	}
	var founders core.Roster
	for i := range size {
		founders.Voters = append(founders.Voters, idOf(i))
	}
	w.net, w.oracle = newNetwork(w, size+spares), newOracle(w, founders)
	for i := range size + spares {
		w.nodes = append(w.nodes, newNode(w, i))
		w.nodes[i].wiped = i >= size
	}
	for _, n := range w.nodes {
		n.start()
	}
	return w
}

func idOf(index int) core.ID { return core.ID('a' + rune(index)) }

func (w *world) node(id core.ID) *node { return w.nodes[id[0]-'a'] }

// leader returns the node that serves in the highest epoch, if any does.
func (w *world) leader() *node {
	var leader *node
	for _, n := range w.nodes {
		if n.leads() && (leader == nil || n.epoch() > leader.epoch()) {
			leader = n
		}
	}
	return leader
}

func (w *world) fail(format string, args ...any) {
	if w.err == nil {
		w.err = fmt.Errorf("at %v: %w", w.now, fmt.Errorf(format, args...))
	}
}

// mark records that something notable happened, so that tests can show that
// their runs reach it.
func (w *world) mark(what string, n *node) {
	w.marks[what]++
	_, _ = w.trace.WriteString(what)
	if w.log != nil {
		fmt.Fprintf(w.log, "%v %s: %s\n", w.now, n.id, what)
	}
}

func (w *world) chance(percent int) bool { return w.random.IntN(100) < percent }

func (w *world) upTo(limit time.Duration) time.Duration {
	return time.Duration(w.random.Int64N(int64(limit)))
}

// latency is the time that one disk or network operation takes.
func (w *world) latency() time.Duration {
	if w.rough && w.chance(2) {
		return w.upTo(4 * tickInterval)
	}
	return w.upTo(4 * time.Millisecond)
}

func (w *world) after(delay time.Duration, do func()) {
	w.agenda.scheduled++
	heap.Push(&w.agenda, event{w.now + delay, w.agenda.scheduled, do})
}

// runUntil advances time until done holds, and reports false if limit passes
// or a check fails first.
func (w *world) runUntil(limit time.Duration, done func() bool) bool {
	deadline := w.now + limit
	for w.err == nil && !done() {
		if w.agenda.Len() == 0 || w.agenda.events[0].at > deadline {
			w.now = deadline
			return false
		}
		next := heap.Pop(&w.agenda).(event)
		w.now = next.at
		next.do()
	}
	return w.err == nil
}

func (w *world) runFor(span time.Duration) { w.runUntil(span, func() bool { return false }) }

type event struct {
	at    time.Duration
	order uint64
	do    func()
}

// agenda is a heap of future events. Simultaneous ones keep their order.
type agenda struct {
	events    []event
	scheduled uint64
}

func (a *agenda) Len() int      { return len(a.events) }
func (a *agenda) Swap(i, j int) { a.events[i], a.events[j] = a.events[j], a.events[i] }
func (a *agenda) Push(e any)    { a.events = append(a.events, e.(event)) }

func (a *agenda) Less(i, j int) bool {
	x, y := &a.events[i], &a.events[j]
	return x.at < y.at || x.at == y.at && x.order < y.order
}

func (a *agenda) Pop() any {
	last := a.events[len(a.events)-1]
	a.events = a.events[:len(a.events)-1]
	return last
}
