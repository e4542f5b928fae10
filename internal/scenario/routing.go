package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/lab"
)

// maxRoutingNodes is how many fit a block of ports where they share one address.
const maxRoutingNodes = 9

// Routing compares the client that sends each request to its group's leader with
// plain Thrift, where any node takes it and forwards it.
type Routing struct {
	Setup
	Groups, Nodes int
	Workloads     []string
}

// Run gives each workload and client a cluster of its own, so that neither client
// inherits the other's debt.
func (s *Routing) Run(ctx context.Context) (report bench.Report, err error) {
	if s.Groups < 1 || s.Nodes < 3 || s.Nodes > maxRoutingNodes {
		return report, fmt.Errorf("--groups must be positive, and --nodes from 3 to %d", maxRoutingNodes)
	}
	workloads, err := s.loadWorkloads(s.Workloads)
	if err := cmp.Or(s.check(), err); err != nil {
		return report, err
	}
	report = bench.Report{Title: "Routing", Notes: s.notes(0, nil,
		"The routing client shares a few connections. With Thrift each client has its own, and they are dealt over the nodes.")}
	table := lab.NewTable(fmt.Sprintf("%d groups of three on %d nodes", s.Groups, s.Nodes),
		"workload", "client", "ops/s", "to Thrift", "p50 ms", "p99 ms", "errors")
	for _, w := range workloads {
		forwarded, err := s.measure(ctx, w, "Thrift", s.runThrift)
		if err != nil {
			return report, err
		}
		routed, err := s.measure(ctx, w, "routing", s.runRouted)
		if err != nil {
			return report, err
		}
		add := func(client string, run bench.Result) {
			table.Rows = append(table.Rows,
				lab.Row(w.Name, client, run.Throughput, lab.Ratio(run.Throughput, forwarded.Throughput), run.Latency.P50, run.Latency.P99, run.Errors))
			report.Runs = append(report.Runs, run)
		}
		add("Thrift", forwarded)
		add("routing", routed)
	}
	report.Tables = []bench.Table{table}
	return report, nil
}

func (s *Routing) measure(ctx context.Context, w workload, client string, drive func(context.Context, *cluster) (bench.Result, error)) (run bench.Result, err error) {
	b := blueprint{label: fmt.Sprintf("%s, %s", w.Name, client), groups: s.Groups, nodes: s.Nodes, workload: w}
	err = s.withCluster(ctx, b, func(c *cluster) (err error) {
		run, err = drive(ctx, c)
		return err
	})
	return run, err
}

func (s *Routing) runRouted(ctx context.Context, c *cluster) (bench.Result, error) {
	return c.runWarm(ctx, c.driver, s.Clients)
}

func (s *Routing) runThrift(ctx context.Context, c *cluster) (bench.Result, error) {
	driver, err := bench.ThriftDriver(ctx, c.thriftAddresses(), c.workload.Workload)
	if err != nil {
		return bench.Result{}, err
	}
	run, err := c.runWarm(ctx, driver, s.Clients)
	return run, errors.Join(err, driver.Close())
}
