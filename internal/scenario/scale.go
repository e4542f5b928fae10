package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"syscall"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/dev"
	"github.com/acazoo/acazoo/internal/lab"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
)

// Scale measures what more data does to writes, memory and restarts.
type Scale struct {
	Setup
	// Factor is how many times the records the second cluster has.
	Factor int
}

// Run measures a cluster of each size.
func (s *Scale) Run(ctx context.Context) (report bench.Report, err error) {
	if s.Factor < 2 {
		return report, errors.New("--factor must be at least 2")
	}
	report = bench.Report{Title: "Scale", Notes: s.notes(0, nil,
		"Writes go to uniform keys. A restart is from the start of a follower that was killed after the writes, until it has applied the whole log.")}
	table := lab.NewTable("A group of three", "records", "writes/s", "to smaller", "p99 ms", "end debt MiB", "reads/s", "peak memory MiB", "restart ms", "errors")
	var smaller float64
	for _, factor := range []int{1, s.Factor} {
		sized := s.Setup
		sized.Records *= factor
		w, err := sized.loadWorkload("write", "requestdistribution=uniform")
		if err := cmp.Or(s.check(), err); err != nil {
			return report, err
		}
		err = sized.withCluster(ctx, blueprint{label: fmt.Sprint(sized.Records, " records"), workload: w}, func(c *cluster) error {
			// Reads come first, so that the caches are full when the writes take their memory.
			reads, err := bench.Run(ctx, c.driver, w.readBack, bench.Options{Clients: s.Clients, Duration: s.Duration})
			if err := cmp.Or(wrongValues(reads), err); err != nil {
				return err
			}
			writes, err := c.runWarm(ctx, c.driver, s.Clients)
			if err != nil {
				return err
			}
			debt, memory := c.backlog(ctx).debt, lab.PeakMemory(c.pids()...)
			restart, err := c.restartFollower(ctx)
			smaller = cmp.Or(smaller, writes.Throughput)
			table.Rows = append(table.Rows, lab.Row(sized.Records, writes.Throughput, lab.Ratio(writes.Throughput, smaller), writes.Latency.P99,
				lab.Mebibytes(debt), reads.Throughput, lab.Mebibytes(memory), restart, reads.Errors+writes.Errors))
			report.Runs = append(report.Runs, writes)
			return err
		})
		if err != nil {
			return report, err
		}
	}
	report.Tables = []bench.Table{table}
	return report, nil
}

func (c *cluster) pids() (pids []int) {
	for _, p := range c.processes {
		pids = append(pids, p.PID)
	}
	return pids
}

// restartFollower kills one, and returns how long it takes from its new start to catch up.
func (c *cluster) restartFollower(ctx context.Context) (time.Duration, error) {
	var group route.GroupStatus
	level := func() bool {
		group = c.router.Status(ctx).Groups[0]
		return backlogOf(group).lag == 0 && !slices.ContainsFunc(group.Members, func(m route.MemberStatus) bool {
			return m.Role != native.RoleLeader && m.Role != native.RoleFollower
		})
	}
	if err := lab.Await(ctx, "the followers to catch up", level); err != nil {
		return 0, err
	}
	victim := c.processes[slices.IndexFunc(c.processes, func(p dev.ManifestNode) bool { return p.Name != group.Leader })]
	self, err := os.Executable()
	if err := cmp.Or(err, syscall.Kill(victim.PID, syscall.SIGKILL)); err != nil {
		return 0, err
	}
	if err := lab.Await(ctx, "the follower to end", func() bool { return syscall.Kill(victim.PID, 0) != nil }); err != nil {
		return 0, err
	}
	node, began := exec.Command(self, "node", "--config", victim.Config, "--exit-with-stdin"), time.Now()
	if _, err := node.StdinPipe(); err != nil {
		return 0, err
	}
	if err := node.Start(); err != nil {
		return 0, err
	}
	c.restarted = append(c.restarted, node)
	err = lab.Await(ctx, "the restarted follower to catch up", level)
	return time.Since(began), err
}
