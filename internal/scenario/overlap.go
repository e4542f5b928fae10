package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/lab"
	"github.com/acazoo/acazoo/internal/turns"
)

// Overlap measures how often a majority of a group compacts at once, without
// turns and under the default policy.
type Overlap struct {
	Setup
	Storage
	Replicas []int
	// Rate is writes a second. It is the same for all groups, so that their
	// replicas have the same work to do.
	Rate float64
}

// Run gives each size of group and policy a cluster of its own.
func (s *Overlap) Run(ctx context.Context) (report bench.Report, err error) {
	w, err := s.loadWorkload("write")
	if err := cmp.Or(s.check(), err); err != nil {
		return report, err
	}
	report = bench.Report{Title: "Overlap of compactions", Notes: s.notes(s.Disk, s.settings(),
		"Every Pebble compaction counts, also the light ones that need no turn. Flushes do not.")}
	table := lab.NewTable(fmt.Sprintf("Share of time by replicas compacting, with %.0f writes a second offered", s.Rate),
		slices.Concat([]string{"replicas", "policy", "none", "minority", "majority", "ops/s"}, costColumns)...)
	for _, replicas := range s.Replicas {
		for _, policy := range []turns.Policy{turns.Off, turns.Weighted} {
			o, err := s.measure(ctx, w, replicas, policy)
			if err != nil {
				return report, err
			}
			busy := compactionShares(o.Marks, replicas, o.Elapsed)
			figures := lab.Row(replicas, policy, lab.Percent(busy.none), lab.Percent(busy.minority), lab.Percent(busy.majority), o.Throughput)
			table.Rows = append(table.Rows, append(figures, o.costs()...))
			report.Runs = append(report.Runs, o.Result)
		}
	}
	report.Tables = []bench.Table{table}
	return report, nil
}

func (s *Overlap) check() error {
	unfit := func(replicas int) bool { return replicas != 3 && replicas != 5 && replicas != 7 }
	switch {
	case len(s.Replicas) == 0 || slices.ContainsFunc(s.Replicas, unfit):
		return errors.New("--replicas takes one or more of 3, 5 and 7")
	case !(s.Rate > 0):
		return errors.New("--rate must be positive")
	}
	return s.Setup.check(policyKey)
}

func (s *Overlap) measure(ctx context.Context, w workload, replicas int, policy turns.Policy) (o observation, err error) {
	b := s.blueprint(fmt.Sprintf("%d replicas, %s", replicas, policy), policy, w)
	b.replicas = replicas
	err = s.withCluster(ctx, b, func(c *cluster) (err error) {
		if err := c.drain(ctx); err != nil {
			return err
		}
		o, err = c.observe(ctx, s.Rate, 0, false)
		return err
	})
	return o, err
}
