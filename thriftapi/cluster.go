package thriftapi

import (
	"context"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// apiVersion is that of Cassandra 2.1. helenus mistakes the 20.1.0 of later
// releases for an old server.
const apiVersion = "19.39.0"

// All nodes appear in one rack, under the names that Cassandra's default snitch
// gives them.
const (
	snitch     = "org.apache.cassandra.locator.SimpleSnitch"
	datacenter = "datacenter1"
	rack       = "rack1"
)

func (*handler) DescribeVersion(context.Context) (string, error) { return apiVersion, nil }

func (*handler) DescribeSnitch(context.Context) (string, error) { return snitch, nil }

func (h *handler) DescribeClusterName(ctx context.Context) (string, error) {
	cluster, err := h.backend.Cluster(ctx)
	return cluster.Name, err
}

func (h *handler) DescribePartitioner(ctx context.Context) (string, error) {
	cluster, err := h.backend.Cluster(ctx)
	return cluster.Partitioner.ClassName(), err
}

// partitioner asks the backend only once: a cluster that has a table never
// changes its partitioner, and describing it takes a call to every node.
func (h *handler) partitioner(ctx context.Context) (ring.Partitioner, error) {
	if known := h.knownPartitioner.Load(); known != nil {
		return *known, nil
	}
	cluster, err := h.backend.Cluster(ctx)
	if err == nil {
		h.knownPartitioner.Store(new(cluster.Partitioner))
	}
	return cluster.Partitioner, err
}

// DescribeSchemaVersions has no entry for unreachable nodes, because clients
// wait or give up while there is more than one.
func (h *handler) DescribeSchemaVersions(ctx context.Context) (map[string][]string, error) {
	schema, err := h.backend.Schema(ctx)
	if err != nil {
		return nil, metadataException(err)
	}
	cluster, err := h.backend.Cluster(ctx)
	if err != nil {
		return nil, metadataException(err)
	}
	return map[string][]string{schema.UUID(): cluster.Hosts}, nil
}

func (h *handler) DescribeRing(ctx context.Context, keyspace string) ([]*cassandra.TokenRange, error) {
	if keyspace == systemKeyspace {
		return nil, metadataException(table.Invalidf("keyspace system has no ring"))
	}
	if err := h.checkKeyspaceExists(ctx, keyspace); err != nil {
		return nil, metadataException(err)
	}
	cluster, err := h.backend.Cluster(ctx)
	if err != nil {
		return nil, metadataException(err)
	}
	ranges := make([]*cassandra.TokenRange, len(cluster.Ranges))
	for i, owned := range cluster.Ranges {
		hosts := append([]string{}, owned.Hosts...) // nil would be sent as unset
		details := make([]*cassandra.EndpointDetails, len(hosts))
		for j, host := range hosts {
			details[j] = &cassandra.EndpointDetails{Host: host, Datacenter: datacenter, Rack: new(rack)}
		}
		ranges[i] = &cassandra.TokenRange{
			StartToken:      cluster.Partitioner.FormatToken(owned.Range.Start),
			EndToken:        cluster.Partitioner.FormatToken(owned.Range.End),
			Endpoints:       hosts,
			RPCEndpoints:    hosts,
			EndpointDetails: details,
		}
	}
	return ranges, nil
}

// DescribeLocalRing returns the whole ring, as there is one data center.
func (h *handler) DescribeLocalRing(ctx context.Context, keyspace string) ([]*cassandra.TokenRange, error) {
	return h.DescribeRing(ctx, keyspace)
}

// DescribeTokenMap maps the token that ends each range to the range's leader.
func (h *handler) DescribeTokenMap(ctx context.Context) (map[string]string, error) {
	cluster, err := h.backend.Cluster(ctx)
	if err != nil {
		return nil, metadataException(err)
	}
	leaders := make(map[string]string, len(cluster.Ranges))
	for _, owned := range cluster.Ranges {
		if len(owned.Hosts) > 0 {
			leaders[cluster.Partitioner.FormatToken(owned.Range.End)] = owned.Hosts[0]
		}
	}
	return leaders, nil
}
