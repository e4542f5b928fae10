package sim

import (
	"bytes"
	"encoding/binary"
	"math/bits"

	"github.com/acazoo/acazoo/zab/internal/core"
)

// proposal is an entry, linked to the one that its leader meant it to follow.
type proposal struct {
	zxid   core.Zxid
	data   []byte
	parent *proposal
	// roster is the one in force as of this entry.
	roster core.Roster
	// syncedBy has a bit for each voter that synced it while following its epoch.
	syncedBy uint
}

func (p *proposal) descendsFrom(ancestor *proposal) bool {
	for p.zxid.Counter > ancestor.zxid.Counter {
		p = p.parent
	}
	return p == ancestor
}

// oracle sees everything, and checks it against the guarantees.
type oracle struct {
	*world
	origin    *proposal
	proposals map[core.Zxid]*proposal
	latest    map[core.Epoch]*proposal
	leaders   map[core.Epoch]*node

	// rosters holds the proposals that are one.
	rosters []*proposal
	// settled ends the one history that may never be lost or contradicted.
	settled *proposal
	// visible is the highest counter that a read must reflect.
	visible uint64
	// lossy is set when power may fail in periodic mode. An entry is then settled
	// once a quorum has synced it, and otherwise as soon as anyone applies it.
	lossy bool
}

func newOracle(w *world, founders core.Roster) oracle {
	origin := &proposal{roster: founders}
	return oracle{
		world: w, origin: origin, settled: origin,
		proposals: map[core.Zxid]*proposal{}, latest: map[core.Epoch]*proposal{}, leaders: map[core.Epoch]*node{},
	}
}

func (o *oracle) freshData() []byte {
	return binary.AppendUvarint(make([]byte, o.random.IntN(60)), o.random.Uint64())
}

func (o *oracle) leads(n *node) {
	epoch := n.epoch()
	switch o.leaders[epoch] {
	case n:
	case nil:
		o.mark("new leader", n)
		o.leaders[epoch], o.latest[epoch] = n, n.state
	default:
		o.fail("%s and %s both lead epoch %d", o.leaders[epoch].id, n.id, epoch)
	}
}

// proposed links an epoch's first entry to the state that its leader started
// with, and each later one to the one before. That is primary order.
func (o *oracle) proposed(n *node, entry core.Entry) *proposal {
	o.leads(n)
	if o.proposals[entry.Zxid] != nil {
		o.fail("%v was proposed twice", entry.Zxid)
	}
	p := &proposal{zxid: entry.Zxid, data: entry.Data, parent: o.latest[entry.Zxid.Epoch]}
	if p.roster = p.parent.roster; entry.IsRoster {
		p.roster, _ = core.ParseRoster(entry.Data)
		o.rosters = append(o.rosters, p)
	}
	o.proposals[p.zxid], o.latest[p.zxid.Epoch] = p, p
	return p
}

func (o *oracle) applied(n *node, entry core.Entry) *proposal {
	p := o.proposals[entry.Zxid]
	switch {
	case p == nil || !bytes.Equal(p.data, entry.Data):
		o.fail("integrity: %s applied %v, which nobody proposed", n.id, entry.Zxid)
		return n.state
	case p.parent != n.state:
		o.fail("primary order: %s applied %v after %v, not after %v", n.id, p.zxid, n.state.zxid, p.parent.zxid)
	case !o.lossy:
		o.settle(p)
		o.visible = max(o.visible, p.zxid.Counter)
	case entry.IsRoster:
		o.settle(p)
	}
	return p
}

func (o *oracle) synced(n *node, log logImage) {
	for i := len(log.entries) - 1; i >= 0; i-- {
		p := o.proposals[log.entries[i].Zxid]
		if p.zxid.Epoch != log.epochs.Accepted || p.zxid.Epoch != log.epochs.Current || p.syncedBy&(1<<n.index) != 0 {
			return
		}
		if p.roster.Has(n.id) {
			p.syncedBy |= 1 << n.index
		}
		if bits.OnesCount(p.syncedBy) > len(p.roster.Voters)/2 {
			o.settle(p)
		}
	}
}

func (o *oracle) settle(p *proposal) {
	if p.descendsFrom(o.settled) {
		o.settled = p
	} else if !o.settled.descendsFrom(p) {
		o.fail("agreement: %v and %v are both committed, in different histories", p.zxid, o.settled.zxid)
	}
}

func (o *oracle) read(n *node, mustSee uint64) {
	o.marks["read"]++
	if n.state.zxid.Counter < mustSee {
		o.fail("stale read: %s read at %v, after entry %d was applied", n.id, n.state.zxid, mustSee)
	}
}

// possibleRosters returns the one that is settled, and those that may yet be.
func (o *oracle) possibleRosters() []core.Roster {
	possible := []core.Roster{o.settled.roster}
	for _, p := range o.rosters {
		if p.roster.Version > o.settled.roster.Version {
			possible = append(possible, p.roster)
		}
	}
	return possible
}
