package thriftapi_test

import (
	"context"
	"testing"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/thriftapi"
)

func TestClusterDescription(t *testing.T) {
	const lowest, middle, first, second = "-9223372036854775808", "42", "127.0.0.1", "127.0.0.2"
	f := start(t)
	split, err := ring.Murmur3.ParseToken(middle)
	must(t, err)
	f.backend.with(func() {
		f.backend.cluster = thriftapi.Cluster{
			Name:  "Menagerie",
			Hosts: []string{first, second},
			Ranges: []thriftapi.OwnedRange{
				{Range: ring.Range{End: split}, Hosts: []string{second, first}},
				{Range: ring.Range{Start: split}},
			},
		}
	})

	for want, describe := range map[string]func(context.Context) (string, error){
		"Menagerie": f.DescribeClusterName,
		"19.39.0":   f.DescribeVersion,
		"org.apache.cassandra.dht.Murmur3Partitioner": f.DescribePartitioner,
		"org.apache.cassandra.locator.SimpleSnitch":   f.DescribeSnitch,
	} {
		got, err := describe(f.ctx)
		must(t, err)
		wantEqual(t, got, want)
	}

	for _, describe := range []func(context.Context, string) ([]*cassandra.TokenRange, error){f.DescribeRing, f.DescribeLocalRing} {
		ranges, err := describe(f.ctx, "zoo")
		must(t, err)
		wantEqual(t, ranges, []*cassandra.TokenRange{{
			StartToken: lowest, EndToken: middle, Endpoints: []string{second, first}, RPCEndpoints: []string{second, first},
			EndpointDetails: []*cassandra.EndpointDetails{
				{Host: second, Datacenter: "datacenter1", Rack: new("rack1")},
				{Host: first, Datacenter: "datacenter1", Rack: new("rack1")},
			},
		}, {
			StartToken: middle, EndToken: lowest, Endpoints: []string{}, RPCEndpoints: []string{},
			EndpointDetails: []*cassandra.EndpointDetails{},
		}})
		f.wantRefusals([]refusal{
			{"does not exist", func() error { return errorOf(describe(f.ctx, "farm")) }},
			{"no ring", func() error { return errorOf(describe(f.ctx, "system")) }},
		})
	}

	tokens, err := f.DescribeTokenMap(f.ctx)
	must(t, err)
	wantEqual(t, tokens, map[string]string{middle: second})

	schema, err := f.backend.Schema(f.ctx)
	must(t, err)
	versions, err := f.DescribeSchemaVersions(f.ctx)
	must(t, err)
	wantEqual(t, versions, map[string][]string{schema.UUID(): {first, second}})
}
