package node

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/events"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/replica"
	"github.com/acazoo/acazoo/internal/rpc"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/zab"
)

// hosted is one group's replica, or why it could not be opened or has stopped.
type hosted struct {
	*replica.Replica
	group   string
	failure error
	// failedAt is when that became known.
	failedAt time.Time
	// closing holds while the files of one that has stopped are still open.
	closing atomic.Bool
	// told is the last layout whose members it was given.
	told *layout.Cluster
	// retiredAt is set once its group has been dissolved, and it serves only change streams.
	retiredAt atomic.Pointer[time.Time]
	// lastMove is the last that it has carried out.
	lastMove uint64
	// hasServed is set once it has been seen in service.
	hasServed bool

	// pinned is an epoch whose leadership was put here on request, and so stays.
	pinned     atomic.Uint64
	stopDuties func()
	// open ends when the replica is closed.
	open context.Context
	end  context.CancelFunc

	driving       singleflight.Group
	leftoverBytes atomic.Int64
}

func (h *host) open(cluster *layout.Cluster, g layout.Group) *hosted {
	settings, logger := h.node.config, h.node.logger.With("group", g.Name)
	options := replica.Options{
		Dir: h.dir(g.Name), Transport: h.transport,
		Log: zab.Config{
			Group: g.Name, Self: settings.Name, Members: h.peers(cluster, g, g.Hosts()), Sources: g.Sources(settings.Name), FS: h.node.fs, Logger: logger,
			Founders: g.FirstMembers(), Returning: slices.Contains(h.node.record.joined(), g.Name) || g.Revision > 0 || g.Observer(settings.Name) != nil,
			Dial: func(ctx context.Context, address string) (net.Conn, error) {
				return rpc.Connect(ctx, address, settings.TLS)
			},
			OnSync:          h.node.metrics.LogSyncs(g.Name),
			ElectionTimeout: settings.ElectionTimeout, RetentionBytes: int64(settings.LogRetention),
		},
		Store: lsm.Options{
			Partitioner: cluster.Partitioner, Cache: h.cache, MemtableBytes: int64(settings.MemtableSize), FS: h.node.fs, Logger: logger,
			OnJob: func(job lsm.Job) { h.node.note(jobEvent(g.Name, job)) },
		},
		Compaction: replica.Compaction{
			Policy: settings.CompactionPolicy, Threshold: int64(settings.CompactionThreshold), Cooldown: settings.CompactionCooldown, Disk: &h.disk,
		},
		OnHandover: func(began time.Time, cause string) {
			h.node.note(events.Event{Group: g.Name, Kind: events.Handover, Began: began, Duration: time.Since(began), Cause: cause})
		},
	}
	if settings.Durability == config.Periodic {
		options.Log.SyncInterval = settings.SyncInterval
	}
	var opened *replica.Replica
	err := h.node.record.setLineage(g.Name, g.Lineage)
	if err == nil {
		opened, err = replica.Open(options)
	}
	if err == nil {
		if err = h.node.record.join(g.Name); err != nil {
			err = errors.Join(err, opened.Close())
		}
	}
	if err != nil {
		logger.Error("cannot open the replica", "cause", err)
		return &hosted{group: g.Name, failedAt: time.Now(), failure: fmt.Errorf("cannot open the replica of %s: %w", g.Name, err)}
	}
	r := &hosted{Replica: opened, group: g.Name}
	r.open, r.end = context.WithCancel(context.Background())
	r.stopDuties = h.node.startDuties(r)
	return r
}

func jobEvent(group string, job lsm.Job) events.Event {
	event := events.Event{Group: group, Kind: events.Compaction, Began: time.Now().Add(-job.Duration), Duration: job.Duration, Bytes: job.Bytes}
	if job.Flush {
		event.Kind = events.Flush
	}
	return event
}

func (r *hosted) inService() bool {
	return r.failure == nil && slices.Contains([]zab.Role{zab.Leading, zab.Following, zab.Observing}, r.Standing().Role)
}

func (r *hosted) close() error {
	if r.Replica == nil {
		return nil
	}
	r.end()
	r.stopDuties()
	return r.Close()
}
