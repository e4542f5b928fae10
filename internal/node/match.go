package node

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
)

// match opens and removes replicas, and tells them of their members, as a layout says.
func (h *host) match(cluster *layout.Cluster) {
	self, outdated := h.node.config.Name, map[string]bool{}
	// A replica that has never opened is not on record.
	for _, group := range slices.Compact(slices.Sorted(slices.Values(slices.AppendSeq(h.node.record.joined(), maps.Keys(h.all()))))) {
		if err := h.clearAway(cluster, group); err != nil {
			h.node.logger.Warn("cannot remove a replica", "group", group, "cause", err)
			outdated[group] = true
		}
	}
	for _, g := range cluster.Groups {
		if !slices.Contains(g.Hosts(), self) || outdated[g.Name] {
			continue
		}
		if h.all()[g.Name] == nil {
			h.set(g.Name, h.open(cluster, g))
		}
		r := h.all()[g.Name]
		if r.failure == nil && r.told != cluster {
			r.told = cluster
			r.SetMembers(h.membership(cluster, g))
		}
		if r.failure == nil && g.Survivor == self && g.Settled < g.Lineage {
			r.Impose(g.Lineage, g.Epoch)
		}
	}
}

// lingers keeps the replica of a dissolved group for a while, as streams have yet to read the end of its log.
func (h *host) lingers(r *hosted) bool {
	if r.failure != nil {
		return false
	}
	if r.retiredAt.CompareAndSwap(nil, new(time.Now())) {
		r.stopDuties()
	}
	return time.Since(*r.retiredAt.Load()) < h.node.config.LogLinger
}

// clearAway removes a replica that the layout has no more use for. A group or a member
// goes only once others have all its rows. But a replica that a recovery has passed over
// may have the only copy of some writes, so that is kept aside.
func (h *host) clearAway(cluster *layout.Cluster, group string) error {
	g, self, lineage := cluster.Group(group), h.node.config.Name, h.node.record.lineage(group)
	member := g != nil && slices.Contains(g.Hosts(), self)
	if member && g.Lineage == lineage || g == nil && !slices.Contains(cluster.Retired, group) {
		return nil
	}
	if r := h.all()[group]; r != nil {
		if g == nil && cluster.HasTables() && h.lingers(r) {
			return nil
		}
		if r.closing.Load() {
			return errors.New("it is still closing")
		}
		h.set(group, nil)
		_ = r.close() // the log has all that a failed flush would lose
	}
	disk := h.node.fs
	switch {
	case member && g.Survivor == self:
		return nil
	case g != nil && g.Lineage != lineage:
		aside := filepath.Join(h.node.config.Data, "former", fmt.Sprint(group, "-", g.Lineage))
		h.node.logger.Warn("the group has been recovered without this replica, which is set aside", "group", group, "folder", aside)
		if err := disk.MkdirAll(filepath.Dir(aside), 0o700); err != nil {
			return err
		}
		if err := disk.Rename(h.dir(group), aside); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	default:
		if err := errors.Join(disk.RemoveAll(h.dir(group)), disk.RemoveAll(h.damagedDir(group))); err != nil {
			return err
		}
	}
	if dir, err := disk.OpenDir(filepath.Dir(h.dir(group))); err == nil {
		if err := errors.Join(dir.Sync(), dir.Close()); err != nil {
			return err
		}
	}
	return h.node.record.leave(group)
}
