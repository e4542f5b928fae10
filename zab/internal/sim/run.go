package sim

import (
	"io"
	"slices"
	"time"

	"github.com/acazoo/acazoo/zab/internal/core"
)

const (
	faultySpan = 12 * time.Second
	// recoveryLimit is how long a healed group may take to commit on all members.
	recoveryLimit = 5 * electionTicks * tickInterval
)

// Result is the outcome of one run.
type Result struct {
	// Err is the first guarantee that did not hold.
	Err error
	// Trace digests every message and notable event.
	Trace uint64
	// Marks counts the notable events by name.
	Marks map[string]int
}

// Run puts a group under load and random faults, heals it, and checks that it
// recovers. The seed also chooses its size, its durability mode, whether its
// voters change, and whether it has observers. If log is not nil, every step is written to it.
func Run(seed uint64, log io.Writer) Result {
	sizes := []int{3, 5, 3, 7, 3, 5, 1}
	size, spares := sizes[seed%uint64(len(sizes))], 0
	if seed%3 == 0 {
		size, spares = min(size, 4), 2
	}
	w := newWorld(seed, size, spares, seed%4 >= 2)
	if seed%6 == 0 {
		w.chainObservers(size)
	}
	w.log, w.rough, w.oracle.lossy = log, true, seed%4 == 3

	pace := 50*time.Millisecond + w.upTo(time.Second)
	w.repeat(40*time.Millisecond, w.request)
	w.repeat(pace, w.injectFault)
	if spares > 0 {
		w.repeat(pace, w.changeVoters)
		w.repeat(faultySpan/2, w.strandWithoutVoters)
	}
	w.runFor(faultySpan)

	w.rough = false
	w.net.heal()
	for _, n := range w.nodes {
		n.start()
		n.resume()
		n.disk.stalled = false
	}
	w.checkRecovery()
	return Result{w.err, w.trace.Sum64(), w.marks}
}

// chainObservers makes each of the nodes from one on an observer of the one before, and
// promotes some of them later.
func (w *world) chainObservers(first int) {
	var sources []core.ID
	for i, n := range w.nodes {
		if i >= first {
			n.sources = sources
			n.member.SetSources(sources)
			w.after(w.upTo(2*faultySpan), func() {
				if w.rough {
					w.mark("promotion", n)
					n.sources = nil
					n.input(func() { n.member.SetSources(nil) })
				}
			})
		}
		sources = append([]core.ID{n.id}, sources...)
	}
}

// repeat runs do at random intervals until the faults end.
func (w *world) repeat(longest time.Duration, do func()) {
	w.after(w.upTo(longest), func() {
		if w.rough {
			do()
			w.repeat(longest, do)
		}
	})
}

// request goes to every node that believes it leads, deposed ones included.
func (w *world) request() {
	for _, n := range w.nodes {
		if !n.leads() {
			continue
		}
		if w.chance(40) {
			n.beginRead()
			continue
		}
		for range 1 + w.random.IntN(4) {
			n.propose()
		}
	}
}

// changeVoters often cuts the leader off just then, which leaves its roster on a minority.
func (w *world) changeVoters() {
	for _, n := range w.nodes {
		if n.toggle(w.anyNode()) != nil && w.chance(30) {
			for range len(w.nodes) {
				w.net.cut(n, w.anyNode())
			}
			w.after(w.upTo(3*electionTicks*tickInterval), w.net.heal)
		}
		n.toggle(w.anyNode())
	}
}

// strandWithoutVoters leaves the leader in touch with only those who have no vote. The voters
// notice first, so for a while there are two leaders, and each gets answers.
func (w *world) strandWithoutVoters() {
	leader := w.leader()
	if leader == nil {
		return
	}
	roster, _ := leader.member.Roster()
	for _, voter := range w.nodes {
		if voter == leader || !roster.Has(voter.id) {
			continue
		}
		for _, n := range w.nodes {
			if n == leader || !roster.Has(n.id) {
				w.net.cut(voter, n)
			}
		}
		voter.input(func() { voter.member.Suspect(leader.id) })
	}
	w.after(w.upTo(2*electionTicks*tickInterval), w.net.heal)
}

// bearsBlanks reports whether a majority has its disks, even without the victim's.
// Less is beyond any protocol.
func (w *world) bearsBlanks(roster core.Roster, victim *node) bool {
	intact := slices.DeleteFunc(slices.Clone(roster.Voters), func(id core.ID) bool { return w.node(id) == victim || w.node(id).isBlank() })
	return len(intact) > len(roster.Voters)/2
}

func (w *world) anyNode() *node { return w.nodes[w.random.IntN(len(w.nodes))] }

func (w *world) injectFault() {
	victim, other := w.anyNode(), w.anyNode()
	if leader := w.leader(); leader != nil && w.chance(40) {
		victim = leader
	}
	powerLoss := (w.oracle.lossy || !w.periodic) && w.chance(60)
	outage := w.upTo(3 * electionTicks * tickInterval)
	if w.chance(40) {
		outage /= 50
	}
	switch w.random.IntN(15) {
	case 0, 1:
		victim.crash(powerLoss)
		w.after(outage, victim.start)
	case 2:
		for _, n := range w.nodes {
			if w.chance(70) {
				n.crash(powerLoss)
				w.after(w.upTo(outage+1), n.start)
			}
		}
	case 3:
		victim.pause()
		w.after(outage, victim.resume)
	case 4:
		w.net.isolate(victim)
		w.after(outage, w.net.heal)
	case 5:
		for range len(w.nodes) * 2 {
			w.net.block(w.anyNode(), w.anyNode())
		}
		w.after(outage, w.net.heal)
	case 6, 7:
		other.input(func() { other.member.Suspect(victim.id) })
		w.net.sever(victim, other, w.chance(30))
	case 8:
		w.crashWhen(victim, powerLoss, outage)
	case 9:
		// The survivor may have applied what the others then forget.
		w.net.isolate(victim)
		w.after(outage, w.net.heal)
		for _, n := range w.nodes {
			if n != victim {
				n.crash(powerLoss)
				w.after(w.upTo(tickInterval), n.start)
			}
		}
	case 10:
		if !slices.ContainsFunc(w.oracle.possibleRosters(), func(r core.Roster) bool { return !w.bearsBlanks(r, victim) }) {
			victim.wipe()
			w.after(outage/4, victim.start)
		}
	case 11:
		w.mark("disk hangs", victim)
		victim.disk.stalled = true
		w.after(2*outage, func() { victim.disk.stalled = false })
	default:
		if leader := w.leader(); leader != nil {
			leader.input(func() {
				if leader.member.Handover(other.id) == nil {
					w.mark("handover", leader)
				}
			})
		}
	}
}

// crashWhen aims a crash at a handshake, which is too brief for chance to hit often.
func (w *world) crashWhen(n *node, powerLoss bool, outage time.Duration) {
	w.after(w.upTo(10*time.Millisecond), func() {
		if !w.rough || n.member == nil {
			return
		}
		if role := n.member.Standing().Role; role != core.Joining && role != core.Recovering && role != core.Nominee {
			w.crashWhen(n, powerLoss, outage)
			return
		}
		w.after(w.upTo(20*time.Millisecond), func() {
			if w.rough {
				n.crash(powerLoss)
				w.after(outage, n.start)
			}
		})
	})
}

// converged reports whether all nodes follow one leader and have applied its whole log.
func (w *world) converged() bool {
	leader := w.leader()
	if leader == nil || leader.member.Busy() || leader.member.Progress().Logged != leader.state.zxid.Counter {
		return false
	}
	for _, n := range w.nodes {
		if n.state != leader.state || n != leader && (n.member == nil || !slices.Contains([]core.Role{core.Following, core.Observing}, n.member.Standing().Role)) {
			return false
		}
	}
	return true
}

// checkRecovery requires that the group converges, then keeps its leader and
// commits, and that nothing settled is missing.
func (w *world) checkRecovery() {
	w.runFor(2 * electionTicks * tickInterval) // for the last timeouts to expire
	if !w.runUntil(recoveryLimit, w.converged) {
		w.fail("progress: the healed group did not converge")
		return
	}
	leader := w.leader()
	epoch, last := leader.epoch(), leader.propose()
	w.runFor(2 * electionTicks * tickInterval)
	switch {
	case !w.converged() || leader.epoch() != epoch:
		w.fail("progress: the healed group did not keep its leader")
	case leader.state != last:
		w.fail("progress: the healed group did not commit")
	case !last.descendsFrom(w.oracle.settled):
		w.fail("durability: %v was lost", w.oracle.settled.zxid)
	}
}
