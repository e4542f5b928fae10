package sim

import (
	"slices"
	"time"

	"github.com/acazoo/acazoo/zab/internal/core"
)

// node hosts one core as the server does, with a modelled disk and state.
type node struct {
	*world
	index int
	id    core.ID

	// member is nil while the node is down.
	member *core.Member
	run    int
	// held keeps the inputs of a paused node, which is one that has a non-nil list.
	held               []func()
	flushDue, pulseDue bool

	disk disk
	// wiped is set once the node has lost a disk, or if it is no founder.
	wiped bool
	// sources make it an observer.
	sources []core.ID
	// state is the last entry applied. It stands for all its ancestors, and
	// durable is the one that survives a crash.
	state, durable *proposal
	// applierFree is when the work given to the state so far will be done.
	applierFree time.Duration

	fetching core.Fetch
	staged   *proposal
	reads    []read
}

type read struct {
	epoch core.Epoch
	round uint64
	// mustSee is the counter of the last entry applied anywhere before the read began.
	mustSee uint64
}

func newNode(w *world, index int) *node {
	n := &node{world: w, index: index, id: idOf(index), durable: w.oracle.origin}
	n.disk.node = n
	return n
}

func (n *node) leads() bool {
	return n.member != nil && n.member.Standing().Role == core.Leading
}

func (n *node) epoch() core.Epoch { return n.member.Standing().Epoch }

func (n *node) start() {
	if n.member != nil {
		return
	}
	config := core.Config{
		Self: n.id, ElectionTicks: electionTicks, MayLoseCommits: n.periodic, FirstSession: n.random.Uint64(), Rejoining: n.wiped, Sources: n.sources,
		// A few entries each, so that flow control is always at work.
		BatchBytes: 300 + 300*(n.index%2), WindowBytes: 900, BacklogBytes: 2000, BusyEntries: 2, HandoverLag: 20,
	}
	for _, other := range n.nodes {
		if other != n {
			config.Peers = append(config.Peers, other.id)
		}
	}
	n.disk.sync()
	n.state = n.durable
	member, err := core.New(config, n.disk.stored(), n.state.zxid, n.state.roster)
	if err != nil {
		n.fail("%s cannot start: %v", n.id, err)
		return
	}
	n.member = member
	n.mark("start", n)
	n.later(0, func() {})
	n.later(n.upTo(tickInterval), n.tick)
}

func (n *node) crash(powerLoss bool) {
	if n.member == nil {
		return
	}
	n.mark("crash", n)
	n.member, n.held, n.reads, n.flushDue, n.fetching = nil, nil, nil, false, core.Fetch{}
	n.pulseDue = false
	n.run++
	n.disk.queue, n.disk.busy = nil, false
	if powerLoss {
		n.disk.losePower()
	}
	for _, other := range n.nodes {
		n.net.sever(n, other, powerLoss)
	}
}

// wipe crashes the node and empties its disk.
func (n *node) wipe() {
	n.crash(false)
	n.mark("wipe", n)
	n.wiped, n.durable, n.disk = true, n.oracle.origin, disk{node: n}
}

// isBlank reports whether a power loss could find the node as a wipe left it.
func (n *node) isBlank() bool {
	return n.wiped && (n.disk.epochs.Current == 0 || len(n.disk.earlier) > 0 && n.disk.earlier[0].epochs.Current == 0)
}

func (n *node) pause() {
	if n.member != nil && n.held == nil {
		n.mark("pause", n)
		n.held = []func(){}
	}
}

func (n *node) resume() {
	held := n.held
	n.held = nil
	for _, do := range held {
		n.input(do)
	}
}

// input runs do if the node is up, and has its effects carried out, at once or
// together with those of later inputs.
func (n *node) input(do func()) {
	switch {
	case n.member == nil:
	case n.held != nil:
		n.held = append(n.held, do)
	default:
		do()
		if n.chance(70) {
			n.flush()
		} else if !n.flushDue {
			n.flushDue = true
			n.later(n.upTo(time.Millisecond), func() { n.flushDue = false })
		}
	}
}

// later is input after a delay, unless the node has crashed by then.
func (n *node) later(delay time.Duration, do func()) {
	run := n.run
	n.after(delay, func() {
		if n.run == run {
			n.input(do)
		}
	})
}

func (n *node) schedulePulse() {
	if n.pulseDue {
		return
	}
	n.pulseDue = true
	n.later(n.upTo(20*time.Millisecond), func() {
		if n.pulseDue = false; n.member.Pulse() {
			n.schedulePulse()
		}
	})
}

func (n *node) tick() {
	n.member.Tick()
	if n.chance(25) {
		n.durable = n.state
		n.member.Trim(n.durable.zxid.Counter)
	}
	if n.periodic && n.chance(20) {
		n.disk.sync()
	}
	n.later(tickInterval-5*time.Millisecond+n.upTo(10*time.Millisecond), n.tick)
}

func (n *node) flush() {
	effects, err := n.member.Flush()
	if err != nil {
		n.fail("%s stopped: %v", n.id, err)
		return
	}
	for _, msg := range effects.Send {
		n.net.send(n, msg)
	}
	n.disk.queue = append(n.disk.queue, effects.Disk...)
	n.disk.work()
	for _, entries := range effects.Deliver {
		n.onApplier(func() { n.apply(entries) })
	}
	if effects.Install {
		n.onApplier(n.install)
	}
	n.maybeFetch()
	n.finishReads()
	if n.leads() {
		n.oracle.leads(n)
	}
}

func (n *node) onApplier(do func()) {
	n.applierFree = max(n.applierFree, n.now+n.latency())
	n.later(n.applierFree-n.now, do)
}

func (n *node) apply(entries []core.Entry) {
	for _, entry := range entries {
		n.state = n.oracle.applied(n, entry)
	}
	if n.chance(5) {
		n.durable = n.state
	}
	n.member.Applied(n.state.zxid.Counter)
}

func (n *node) maybeFetch() {
	fetch := n.member.Fetching()
	if fetch == n.fetching {
		return
	}
	if n.fetching = fetch; fetch.From == "" {
		return
	}
	source := n.node(fetch.From)
	n.later(n.latency(), func() {
		snapshot := source.state
		broken := source.member == nil || n.net.routes[source.index][n.index].blocked || n.rough && n.chance(10)
		n.later(n.upTo(2*tickInterval), func() {
			if broken {
				n.member.FetchFailed(fetch)
			} else if n.member.Fetched(fetch, snapshot.zxid) {
				n.staged = snapshot
			}
		})
	})
}

func (n *node) install() {
	n.mark("SNAP", n)
	if !n.staged.descendsFrom(n.state) {
		n.mark("state rewound", n)
	}
	n.state, n.durable = n.staged, n.staged
	n.later(n.latency(), func() { n.member.Installed(n.state.zxid, n.state.roster) })
}

// propose offers a new value, and returns nil if the node does not take it.
func (n *node) propose() *proposal {
	var p *proposal
	if n.leads() && n.held == nil {
		n.input(func() {
			data := n.oracle.freshData()
			if zxid, err := n.member.Propose(n.epoch(), data); err == nil {
				p = n.oracle.proposed(n, core.Entry{Zxid: zxid, Data: data})
				n.schedulePulse()
			}
		})
	}
	return p
}

// toggle offers a roster with a voter added or removed, and returns nil if the node does not take it.
func (n *node) toggle(voter *node) (p *proposal) {
	if !n.leads() || n.held != nil || voter.sources != nil {
		return nil
	}
	n.input(func() {
		present, _ := n.member.Roster()
		next := core.Roster{Version: uint64(len(n.oracle.rosters) + 1), Voters: append(slices.Clone(present.Voters), voter.id)}
		if present.Has(voter.id) {
			next.Voters = slices.DeleteFunc(next.Voters, func(id core.ID) bool { return id == voter.id })
		}
		if !n.bearsBlanks(next, nil) {
			return
		}
		if zxid, err := n.member.ProposeRoster(n.epoch(), next); err == nil {
			n.mark("roster", n)
			p = n.oracle.proposed(n, core.Entry{Zxid: zxid, Data: next.Append(nil), IsRoster: true})
			n.schedulePulse()
		}
	})
	return p
}

func (n *node) beginRead() {
	n.input(func() {
		if round, err := n.member.Read(n.epoch()); err == nil {
			n.reads = append(n.reads, read{n.epoch(), round, n.oracle.visible})
			n.schedulePulse()
		}
	})
}

func (n *node) finishReads() {
	for len(n.reads) > 0 {
		r := n.reads[0]
		if n.leads() && n.epoch() == r.epoch {
			if r.round > n.member.ReleasedRound() {
				return
			}
			n.oracle.read(n, r.mustSee)
		}
		n.reads = n.reads[1:]
	}
}
