package replica

import (
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

// term is what this member knows as the leader of one epoch, beyond what it
// has applied. A leader starts with all earlier entries applied, so nothing is
// carried from one term to the next.
type term struct {
	epoch     zab.Epoch
	lastStamp table.Stamp
	// pending holds the proposals that are not applied yet, in order. The log's
	// backlog limit bounds it.
	pending []*proposal
	byID    map[native.RequestID]*proposal
	// answered is how many of those are known to be committed.
	answered int
	// sweeps counts those that have been applied.
	sweeps int
}

type proposal struct {
	zxid    zab.Zxid
	command command
	rows    rowSet
	// settled is closed once the entry is committed, and unless it only changes
	// rows, in the store too.
	settled chan struct{}
}

func newTerm(epoch zab.Epoch, lastStamp table.Stamp) term {
	return term{epoch: epoch, lastStamp: lastStamp, byID: map[native.RequestID]*proposal{}}
}

func (t *term) add(zxid zab.Zxid, c command, rows rowSet) *proposal {
	p := &proposal{zxid: zxid, command: c, rows: rows, settled: make(chan struct{})}
	t.pending, t.byID[c.id()], t.lastStamp = append(t.pending, p), p, c.stamp()
	return p
}

// pendingFor returns the pending updates that may concern the rows.
func (t *term) pendingFor(rows rowSet) (pending []lsm.Pending) {
	for _, p := range t.pending {
		if updates := p.command.updates(); p.rows.meets(rows) && len(updates) > 0 {
			pending = append(pending, lsm.Pending{Updates: updates, Stamp: p.command.stamp()})
		}
	}
	return pending
}

// barrier returns the pending change of configuration, cut-over or sweep, if there is one.
// Nothing is proposed until it is applied, as the leader cannot foresee what a
// later write would meet. So it is always the last.
func (t *term) barrier() *proposal {
	if n := len(t.pending); n > 0 {
		if kind := t.pending[n-1].command.kind(); kind == kindConfigure || kind == kindPass || kind == kindSweep {
			return t.pending[n-1]
		}
	}
	return nil
}

// answer wakes those who have proposed changes to rows, up to a committed entry.
// They need not wait for the store: reads do that, and decisions see what is pending.
func (t *term) answer(committed zab.Zxid) {
	for ; committed.Epoch == t.epoch && t.answered < len(t.pending); t.answered++ {
		p := t.pending[t.answered]
		if p.zxid.Counter > committed.Counter {
			return
		}
		if p.command.changesOnlyRows() {
			close(p.settled)
		}
	}
}

// complete follows answer once the store has the entries, and wakes the rest.
func (t *term) complete(applied zab.Zxid) {
	if applied.Epoch > t.epoch {
		// Some may have been replaced. Their proposers ask the next leader.
		t.pending, t.byID, t.answered = nil, nil, 0
	}
	for ; t.answered > 0; t.answered-- {
		p := t.pending[0]
		if !p.command.changesOnlyRows() {
			close(p.settled)
		}
		if p.command.kind() == kindSweep {
			t.sweeps++
		}
		delete(t.byID, p.command.id())
		t.pending[0] = nil
		t.pending = t.pending[1:]
	}
}
