package sim

import (
	"slices"
	"time"

	"github.com/acazoo/acazoo/zab/internal/core"
)

// Entries that a trim leaves behind, and the length past which it stops waiting
// for slow followers. Both are small so that snapshots are common.
const (
	retainedEntries = 8
	pinnedEntries   = 60
)

// logImage is the content of a log at one moment.
type logImage struct {
	epochs  core.Epochs
	base    core.Zxid
	entries []core.Entry
}

func (l logImage) lastCounter() uint64 { return l.base.Counter + uint64(len(l.entries)) }

func (l logImage) stored() core.Stored {
	stored := core.Stored{Epochs: l.epochs, Base: l.base}
	for i, entry := range l.entries {
		if i+1 == len(l.entries) || l.entries[i+1].Zxid.Epoch != entry.Zxid.Epoch {
			stored.Ends = append(stored.Ends, entry.Zxid)
		}
		if entry.IsRoster {
			stored.Rosters = append(stored.Rosters, entry)
		}
	}
	return stored
}

// disk is a node's log. A process crash leaves it as it is, and a power loss
// takes it back to any moment since the last sync.
type disk struct {
	node *node
	logImage
	// earlier holds the images since the last sync, starting with the synced one.
	earlier []logImage
	queue   []*core.DiskOp
	stalled bool
	// slowness is added to each batch.
	slowness time.Duration
	busy     bool
}

func (d *disk) change(next logImage) {
	d.earlier = append(d.earlier, d.logImage)
	d.logImage = next
}

func (d *disk) sync() {
	if len(d.earlier) > 0 {
		d.earlier = nil
		d.node.oracle.synced(d.node, d.logImage)
	}
}

func (d *disk) losePower() {
	if kept := d.node.random.IntN(len(d.earlier) + 1); kept < len(d.earlier) {
		d.node.mark("unsynced writes lost", d.node)
		d.logImage, d.earlier = d.earlier[kept], d.earlier[:kept]
	}
}

// work performs the queued operations, then syncs and completes them, with time
// for a crash between the steps.
func (d *disk) work() {
	if d.busy || d.stalled || len(d.queue) == 0 {
		return
	}
	n := d.node
	d.busy = true
	n.later(d.slowness+n.latency(), func() {
		count := 1 + n.random.IntN(len(d.queue))
		batch := d.queue[:count]
		d.queue = d.queue[count:]
		for _, op := range batch {
			d.perform(op)
		}
		n.later(n.latency(), func() {
			if !n.periodic || slices.ContainsFunc(batch, (*core.DiskOp).NeedsSync) {
				d.sync()
			}
			d.busy = false
			for _, op := range batch {
				n.member.Complete(op)
			}
		})
	})
}

func (d *disk) perform(op *core.DiskOp) {
	next := d.logImage
	switch op.Kind {
	case core.Append:
		for _, entry := range op.Entries {
			if entry.Zxid.Counter != next.lastCounter()+1 {
				d.node.fail("%s appended %v after %d", d.node.id, entry.Zxid, next.lastCounter())
			}
			next.entries = append(next.entries, entry)
			d.change(next)
		}
	case core.Truncate:
		d.node.mark("TRUNC", d.node)
		next.entries = slices.Clone(next.entries[:op.Zxid.Counter-next.base.Counter])
		d.change(next)
	case core.Reset:
		d.change(logImage{epochs: next.epochs, base: op.Zxid})
		d.sync()
	case core.SaveEpochs:
		d.sync()
		next.epochs = op.Epochs
		d.change(next)
		d.sync()
	case core.Load:
		if op.From > next.base.Counter {
			d.node.mark("log read back", d.node)
			entries := next.entries[op.From-next.base.Counter-1 : op.To-next.base.Counter]
			op.Entries = entries[:1+d.node.random.IntN(len(entries))]
		}
	case core.Trim:
		d.trim(op)
	}
}

func (d *disk) trim(op *core.DiskOp) {
	next := d.logImage
	for len(next.entries) > retainedEntries {
		counter := next.entries[0].Zxid.Counter
		if counter > op.To || counter > op.From && len(next.entries) <= pinnedEntries {
			break
		}
		next.base, next.entries = next.entries[0].Zxid, next.entries[1:]
	}
	if next.base != d.base {
		d.change(next)
		d.sync()
	}
	op.Zxid = d.base
}
