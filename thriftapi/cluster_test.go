package thriftapi_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/ring"
)

const loopback = "127.0.0.1"

func TestClusterDescription(t *testing.T) {
	f := start(t)
	for want, describe := range map[string]func(context.Context) (string, error){
		"test":    f.DescribeClusterName,
		"19.39.0": f.DescribeVersion,
		"org.apache.cassandra.dht.Murmur3Partitioner":     f.DescribePartitioner,
		"org.apache.cassandra.dht.ByteOrderedPartitioner": startOn(t, ordered).DescribePartitioner,
		"org.apache.cassandra.locator.SimpleSnitch":       f.DescribeSnitch,
	} {
		got, err := describe(f.ctx)
		must(t, err)
		wantEqual(t, got, want)
	}

	version, err := f.SystemUpdateKeyspace(f.ctx, ksDef(f.keyspace))
	must(t, err)
	versions, err := f.DescribeSchemaVersions(f.ctx)
	must(t, err)
	wantEqual(t, versions, map[string][]string{version: {loopback}})
}

func TestRingDescription(t *testing.T) {
	underBothPartitioners(t, func(t *testing.T, f *fixture, p ring.Partitioner) {
		hosts, details := []string{loopback, loopback, loopback}, &cassandra.EndpointDetails{Host: loopback, Datacenter: "datacenter1", Rack: new("rack1")}
		var wantRanges []*cassandra.TokenRange
		wantTokens := map[string]string{}
		for _, arc := range ring.Divide(p, []string{"g1", "g2", "g3"}).Arcs() {
			wantRanges = append(wantRanges, &cassandra.TokenRange{
				StartToken: p.FormatToken(arc.Start), EndToken: p.FormatToken(arc.End),
				Endpoints: hosts, RPCEndpoints: hosts, EndpointDetails: []*cassandra.EndpointDetails{details, details, details},
			})
			wantTokens[p.FormatToken(arc.End)] = loopback
		}
		for _, describe := range []func(context.Context, string) ([]*cassandra.TokenRange, error){f.DescribeRing, f.DescribeLocalRing} {
			ranges, err := describe(f.ctx, f.keyspace)
			must(t, err)
			wantEqual(t, ranges, wantRanges)
			wantRefusal(t, errorOf(describe(f.ctx, "farm")), "does not exist")
			wantRefusal(t, errorOf(describe(f.ctx, "system")), "no ring")
		}
		tokens, err := f.DescribeTokenMap(f.ctx)
		must(t, err)
		wantEqual(t, tokens, wantTokens)
	})
}

func TestRowsLieAtCassandrasTokens(t *testing.T) {
	f := start(t)
	for key, token := range map[string]int64{"123": -7468325962851647638, strings.Repeat("\xfe", 8): -8927430733708461935} {
		f.mutateRows("plain", []string{key}, put("a"))
		wantEqual(t, keysOf(f.scan("plain", everything, tokenRange(fmt.Sprint(token-1), fmt.Sprint(token), all))), []string{key})
	}
}
