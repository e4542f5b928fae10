package benchcli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/route"
)

const defaultCluster = "127.0.0.1:9161"

// target is the cluster to measure, and the way to it.
type target struct {
	driver          string
	cluster, thrift []string
}

func targetFlags(cmd *cobra.Command) *target {
	t, flags := new(target), cmd.Flags()
	flags.StringVar(&t.driver, "driver", "client", "the `NAME` of the way in: client, which routes to leaders, or thrift")
	flags.StringSliceVar(&t.cluster, "cluster", []string{defaultCluster}, "the native `HOST:PORT` of any node, or of several")
	flags.StringSliceVar(&t.thrift, "thrift", nil, "for --driver thrift, the Thrift `HOST:PORT`s to use in place of --cluster")
	cmd.MarkFlagsMutuallyExclusive("cluster", "thrift")
	return t
}

// open returns the driver, and the native addresses of the nodes if it knows them.
func (t *target) open(ctx context.Context, w bench.Workload) (d bench.Driver, nodes []string, err error) {
	switch {
	case t.driver != "client" && t.driver != "thrift":
		return nil, nil, fmt.Errorf("--driver is %q, but must be client or thrift", t.driver)
	case t.thrift != nil && t.driver != "thrift":
		return nil, nil, errors.New("--thrift needs --driver thrift")
	case t.thrift != nil:
		d, err = bench.ThriftDriver(ctx, t.thrift, w)
		return d, nil, err
	}
	cluster, err := route.Discover(ctx, t.cluster)
	if err != nil {
		return nil, nil, fmt.Errorf("%w; start a cluster with `acazoo dev`, or name one of its nodes with --cluster", err)
	}
	var thrift []string
	for _, node := range cluster.Nodes {
		nodes, thrift = append(nodes, node.RPC), append(thrift, node.Thrift)
	}
	if t.driver == "thrift" {
		d, err = bench.ThriftDriver(ctx, thrift, w)
	} else {
		d, err = bench.ClientDriver(ctx, t.cluster, w)
	}
	return d, nodes, err
}
