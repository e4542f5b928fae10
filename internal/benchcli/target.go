package benchcli

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/cli"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/scenario"
)

// target is the cluster to measure, and the way to it.
type target struct {
	driver          string
	cluster, thrift []string
}

func targetFlags(cmd *cobra.Command) *target {
	t, flags := new(target), cmd.Flags()
	flags.StringVar(&t.driver, "driver", "client", "the `NAME` of the way in: client, which routes to leaders, or thrift")
	flags.StringSliceVar(&t.cluster, "cluster", []string{cli.DefaultCluster}, "the native `HOST:PORT` of any node, or of several")
	flags.StringSliceVar(&t.thrift, "thrift", nil, "for --driver thrift, the Thrift `HOST:PORT`s to use in place of --cluster")
	cmd.MarkFlagsMutuallyExclusive("cluster", "thrift")
	return t
}

func (t *target) open(ctx context.Context, w bench.Workload) (bench.Driver, error) {
	switch {
	case t.driver != "client" && t.driver != "thrift":
		return nil, fmt.Errorf("--driver is %q, but must be client or thrift", t.driver)
	case t.thrift != nil && t.driver != "thrift":
		return nil, errors.New("--thrift needs --driver thrift")
	case t.thrift != nil:
		return bench.ThriftDriver(ctx, t.thrift, w)
	}
	cluster, err := route.Discover(ctx, t.cluster, native.Credentials{})
	if err != nil {
		return nil, fmt.Errorf("%w; start a cluster with `acazoo dev`, or name one of its nodes with --cluster", err)
	}
	if t.driver == "client" {
		return bench.ClientDriver(ctx, client.Config{Nodes: t.cluster}, w)
	}
	var addresses []string
	for _, node := range cluster.Nodes {
		addresses = append(addresses, node.Thrift)
	}
	return bench.ThriftDriver(ctx, addresses, w)
}

// watch collects the nodes' marks, which Thrift alone does not offer.
func (t *target) watch(ctx context.Context) (stop func(began time.Time) []bench.Mark, err error) {
	if t.thrift != nil {
		return func(time.Time) []bench.Mark { return nil }, nil
	}
	return scenario.WatchEvents(ctx, t.cluster)
}
