package backup

import (
	"context"
	"fmt"
	"slices"

	"github.com/acazoo/acazoo/internal/admin"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/replica"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// restoring is a restore under way.
type restoring struct {
	*Backup
	router *route.Router
	into   *layout.Cluster
	report func(bytes int)
}

// Restore checks the backup, and then fills a fresh cluster from it. That serves no rows
// until it is through. If it is interrupted, it can be started again.
func (b *Backup) Restore(ctx context.Context, router *route.Router, progress admin.Progress) error {
	begin := layout.Change{BeginRestore: &layout.Backup{Schema: b.cluster.Schema, ConfigVersion: b.cluster.ConfigVersion, Ranges: b.rangesFor(router.Cluster())}}
	if p := router.Cluster().Partitioner; p != b.cluster.Partitioner {
		return table.Invalidf("the backup is of a cluster with the %v partitioner, and this one has %v", b.cluster.Partitioner, p)
	}
	if _, err := router.Cluster().Apply(begin); err != nil {
		return err
	}
	if err := b.Check(ctx, progress); err != nil {
		return err
	}
	before := router.Cluster().Restore
	if err := router.Change(ctx, begin); err != nil {
		return err
	}
	done, total := int64(0), b.Bytes()
	r := restoring{b, router, router.Cluster(), func(bytes int) {
		done += int64(bytes)
		progress("restoring", min(done, total), total)
	}}
	if r.into.Restore <= before {
		return native.Unavailablef("no node has heard of the restore yet: run it again")
	}
	for _, g := range b.Groups {
		if err := b.withStore(g, func(store *lsm.Pinned) error { return r.restoreGroup(ctx, g, store) }); err != nil {
			return fmt.Errorf("restoring %s: %w; the cluster serves no rows until a restore is complete", g.Name, err)
		}
	}
	return router.Change(ctx, layout.Change{EndRestore: r.into.Restore})
}

// rangesFor returns the backup's ring, if the cluster has as many groups. They take the
// places of those with their names, or if any name differs, of those in their order.
func (b *Backup) rangesFor(into *layout.Cluster) []layout.Arc {
	if len(into.Groups) != len(b.Groups) {
		return nil
	}
	arcs := layout.FormatRing(b.cluster.Partitioner, b.cluster.Ring)
	if slices.ContainsFunc(b.Groups, func(g groupCopy) bool { return into.Group(g.Name) == nil }) {
		for i, arc := range arcs {
			arcs[i].Group = into.Groups[slices.IndexFunc(b.Groups, func(g groupCopy) bool { return g.Name == arc.Group })].Name
		}
	}
	return arcs
}

func (r restoring) restoreGroup(ctx context.Context, g groupCopy, store *lsm.Pinned) error {
	// Any group can drive the unfinished atomic batches, so the first to get rows does.
	withBatches := true
	for _, held := range r.cluster.RangesOf(g.Name) {
		for _, arc := range r.into.Ring.Arcs() {
			if span, overlaps := layout.Overlap(held, arc.Range); overlaps {
				if err := r.restoreSpan(ctx, g, store, ring.Arc{Range: span, Owner: arc.Owner}, withBatches); err != nil {
					return err
				}
				withBatches = false
			}
		}
	}
	return nil
}

func (r restoring) restoreSpan(ctx context.Context, g groupCopy, store *lsm.Pinned, arc ring.Arc, withBatches bool) error {
	c := native.Consignment{Deliver: r.router.Courier(arc.Owner), Terms: native.Step{Move: r.into.Restore, Schema: r.into.Schema.Version, Stamp: g.Stamp + 1}}
	var defs []*table.Def
	for _, keyspace := range r.cluster.Schema.Keyspaces {
		defs = append(defs, keyspace.Tables...)
	}
	if err := c.Send(ctx, native.Step{Kind: native.StepBegin, Start: []byte(arc.Start), End: []byte(arc.End)}); err != nil {
		return err
	}
	err := c.Ship(ctx, 0, func(send func([]byte) error) error {
		return store.Export(defs, arc.Range, g.Stamp, func(parcel []byte) error {
			r.report(len(parcel))
			return send(parcel)
		})
	})
	if err == nil && withBatches {
		err = replica.EachBatch(store.Records, func(payload []byte) error { return c.Send(ctx, native.Step{Kind: native.StepBatch, Payload: payload}) })
	}
	if err != nil {
		return err
	}
	return c.Send(ctx, native.Step{Kind: native.StepPass})
}
