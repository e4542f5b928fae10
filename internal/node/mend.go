package node

import (
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/replica"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/zab"
)

const (
	mendInterval = 250 * time.Millisecond
	// mendPause follows a failure, so that one that lasts makes no tight loop.
	mendPause = time.Second
)

// watchSpace runs apart from mend, which a slow disk or peer can hold up.
func (h *host) watchSpace(ctx context.Context) {
	for ; ctx.Err() == nil; rest(ctx) {
		h.checkSpace()
	}
}

func (h *host) checkSpace() {
	usage, err := h.node.fs.GetDiskUsage(h.node.config.Data)
	full := err == nil && usage.AvailBytes < uint64(h.node.config.MinFreeSpace)
	switch changed := h.disk.SetFull(full); {
	case !changed:
	case full:
		h.node.logger.Error("the disk is nearly full, so this node's groups refuse writes",
			"free", config.Size(usage.AvailBytes), "storage.min_free_space", h.node.config.MinFreeSpace)
	default:
		h.node.logger.Info("the disk has space again")
	}
}

func isOutOfSpace(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
}

// mend closes the replicas that have stopped. It clears the way for match to open
// again those that ran out of space or are damaged. After any other failure nobody
// knows whether the disk can be trusted, so that is left to the operator.
func (h *host) mend(ctx context.Context) {
	// While a group needs this member, even a damaged copy may be the best there is.
	status := sync.OnceValue(func() route.Status { return h.node.router.Status(ctx) })
	for group, r := range h.all() {
		dispensable := func() bool { return status().ServesWithout(group, h.node.config.Name) }
		var err error
		switch {
		case r.failure == nil:
			err = h.tend(r, dispensable)
		case r.closing.Load() || time.Since(r.failedAt) < mendPause:
		case isOutOfSpace(r.failure) && !h.disk.Full():
			h.set(group, nil)
		case h.canRebuild(r) && dispensable():
			h.node.logger.Warn("rebuilding a damaged replica from the other members", "group", group)
			if err = h.setAside(group); err == nil {
				h.set(group, nil)
			} else {
				h.set(group, &hosted{group: group, failure: r.failure, failedAt: time.Now()})
			}
		case h.canRebuild(r) && r.hasServed: // another member has stopped at the same time
			h.set(group, nil)
		}
		if err != nil {
			h.node.logger.Warn("cannot clear a damaged replica away", "group", group, "cause", err)
		}
	}
}

// tend looks after a replica that is open.
func (h *host) tend(r *hosted, dispensable func() bool) error {
	switch s := r.Standing(); {
	case s.Role == zab.Stopped:
		stopped := &hosted{group: r.group, failure: s.Err, failedAt: time.Now(), hasServed: r.hasServed}
		stopped.closing.Store(true)
		h.set(r.group, stopped)
		// A disk that hangs would hold up the closing, and with it the other replicas.
		h.closers.Go(func() {
			_ = r.close() // it only repeats the failure
			stopped.closing.Store(false)
		})
	case r.Damage() != nil && dispensable():
		r.Stop(r.Damage())
	case r.inService() && !r.hasServed:
		r.hasServed = true
		return h.node.fs.RemoveAll(h.damagedDir(r.group))
	case s.Role == zab.Recovering && h.disk.Full() && dispensable(): // there is no room for both copies
		return h.node.fs.RemoveAll(h.damagedDir(r.group))
	}
	return nil
}

func (h *host) canRebuild(r *hosted) bool {
	g := h.node.router.Cluster().Group(r.group)
	return replica.IsDamage(r.failure) && g != nil && !slices.Equal(g.Members, []string{h.node.config.Name})
}

func (h *host) damagedDir(group string) string {
	return filepath.Join(h.node.config.Data, "damaged", group)
}

// setAside moves a replica's folder away in one step. If an earlier one still waits
// for its rebuilding to end, that is the one worth keeping.
func (h *host) setAside(group string) error {
	disk, target := h.node.fs, h.damagedDir(group)
	if err := errors.Join(h.node.record.join(group), disk.MkdirAll(filepath.Dir(target), 0o700)); err != nil {
		return err
	}
	if _, err := disk.Stat(target); !errors.Is(err, fs.ErrNotExist) {
		target = filepath.Join(target, "later")
		if err := disk.RemoveAll(target); err != nil {
			return err
		}
	}
	return disk.Rename(h.dir(group), target)
}
