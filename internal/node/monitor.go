package node

import (
	"github.com/acazoo/acazoo/internal/events"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/metrics"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/version"
)

// note keeps an event, and counts it.
func (n *node) note(e events.Event) {
	n.events.Add(e)
	n.metrics.Count(e)
}

// unreadiness returns what keeps the node from being fit for requests.
func (n *node) unreadiness() (causes []string) {
	cluster, replicas := n.router.Cluster(), n.host.all()
	switch {
	case len(cluster.Groups) == 0:
		causes = append(causes, "the cluster has no groups")
	case cluster.Restore != 0:
		causes = append(causes, "the cluster is being restored")
	}
	for _, group := range cluster.GroupsOf(n.config.Name) {
		if r := replicas[group]; r == nil || !r.inService() {
			causes = append(causes, "the replica of "+group+" is not in service")
		}
	}
	return causes
}

func oneIf(condition bool) float64 {
	if condition {
		return 1
	}
	return 0
}

func (n *node) sample(report metrics.Sampler) {
	cluster := n.router.Cluster()
	hits, misses := n.host.cache.BlockLookups()
	for group, r := range n.host.all() {
		if g := cluster.Group(group); g != nil {
			report("replica_in_service", "Whether the replica leads, follows or observes.", oneIf(r.inService()), "group", group)
			if r.failure == nil {
				sampleReplica(report, r, g)
			}
		}
	}
	report("build_info", "The program's version.", 1, "version", version.String())
	report("block_cache_hits_total", "Blocks that were in the cache.", float64(hits))
	report("block_cache_misses_total", "Blocks that were read from a file.", float64(misses))
	report("disk_full", "Whether less than storage.min_free_space is left.", oneIf(n.host.disk.Full()))
	report("moves_planned", "Ranges of the cluster that are still to move.", float64(len(cluster.Plan)))
}

func sampleReplica(report metrics.Sampler, r *hosted, g *layout.Group) {
	ofGroup := func(name, help string, value float64) { report(name, help, value, "group", g.Name) }
	status := r.Status()
	counters, backlog := r.Work()
	ofGroup("leader", "Whether the replica leads.", oneIf(status.Role == native.RoleLeader))
	ofGroup("epoch", "The replica's epoch.", float64(status.Epoch))
	ofGroup("applied_entries", "The position of the last entry applied.", float64(status.Applied))
	ofGroup("compaction_debt_bytes", "What compactions will have to rewrite.", float64(backlog.Debt))
	ofGroup("compacting", "Whether a heavy compaction is running.", oneIf(backlog.Running))
	ofGroup("compaction_turns_total", "Heavy compactions that have begun.", float64(backlog.Started))
	ofGroup("write_stalls_total", "Times that the store has made writes wait.", float64(counters.Stalls))
	ofGroup("write_stall_seconds_total", "How long they have waited.", counters.Stalled.Seconds())
	ofGroup("row_cache_hits_total", "Rows that were in the cache.", float64(counters.RowHits))
	ofGroup("row_cache_misses_total", "Rows that were read from the store.", float64(counters.RowMisses))
	for _, member := range g.Members {
		if lag, known := r.Lag(member); known {
			report("replica_lag_entries", "By how many committed entries a follower trails this leader.", float64(lag), "group", g.Name, "member", member)
		}
	}
}
