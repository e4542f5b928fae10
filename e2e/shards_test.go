package e2e

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/ring"
)

func connect(t *testing.T, config client.Config) *client.Client {
	t.Helper()
	config.Timeout = testkit.Patience
	c, err := client.Connect(t.Context(), config)
	testkit.Check(t, err)
	t.Cleanup(func() { testkit.Check(t, c.Close()) })
	return c
}

func (c *cluster) client() *client.Client { return connect(c.t, client.Config{Nodes: c.addresses()}) }

// spreadKeys fall to every group under any partitioner.
func spreadKeys() (keys []string) {
	for first := '0'; first <= 'z'; first++ {
		keys = append(keys, fmt.Sprintf("%c-key", first))
	}
	return keys
}

// checkServesEveryKey writes through each node, and reads through the next and natively.
func (c *cluster) checkServesEveryKey(nodes []*node, timestamp int64) {
	c.t.Helper()
	var sessions []*session
	for _, n := range nodes {
		sessions = append(sessions, n.session())
	}
	rows := c.client().Table(keyspace, family)
	for i, key := range spreadKeys() {
		value := fmt.Sprint(key, timestamp)
		testkit.Check(c.t, sessions[i%len(nodes)].put(key, timestamp, "c", value))
		row, err := sessions[(i+1)%len(nodes)].get(key)
		testkit.Check(c.t, err)
		if cell, err := rows.Get(c.t.Context(), []byte(key), []byte("c")); err != nil || row["c"] != value || string(cell.Value) != value {
			c.t.Fatalf("%s reads as %v and as %+v, %v", key, row, cell, err)
		}
	}
}

// checkRingIsTrue compares describe_ring with the groups, and with where writes go.
func (c *cluster) checkRingIsTrue(p ring.Partitioner) {
	t, s := c.t, c.nodes[0].session()
	ranges, err := s.DescribeRing(t.Context(), keyspace)
	testkit.Check(t, err)
	if class, err := s.DescribePartitioner(t.Context()); err != nil || class != p.ClassName() || len(ranges) != len(c.status()) {
		t.Fatalf("got %s, %v and %v", class, err, ranges)
	}
	for _, r := range ranges {
		start, _ := p.ParseToken(r.StartToken)
		end, _ := p.ParseToken(r.EndToken)
		keys, before := spreadKeys(), c.status()
		key := keys[slices.IndexFunc(keys, func(key string) bool { return ring.Range{Start: start, End: end}.Contains(p.Token([]byte(key))) })]
		testkit.Check(t, s.put(key, 1, "probe", ""))
		var written []string
		for i, g := range c.status() {
			for j, m := range g.Members {
				if m.Role == "leader" && m.Logged > before[i].Members[j].Logged {
					written = append(written, g.Name)
					c.checkEndpoints(r, g.Leader, len(g.Members))
				}
			}
		}
		if len(written) != 1 {
			t.Errorf("a write in %v went to %v", r, written)
		}
	}
}

func (c *cluster) checkEndpoints(r *cassandra.TokenRange, leader string, members int) {
	if len(r.Endpoints) != members || !strings.HasPrefix(c.node(leader).Thrift, r.Endpoints[0]+":") {
		c.t.Errorf("%s leads the range with the endpoints %v", leader, r.Endpoints)
	}
}

func (c *cluster) leadersAreDistinct() bool {
	leaders := map[string]bool{"": true}
	groups := c.status()
	for _, g := range groups {
		leaders[g.Leader] = true
	}
	return len(leaders) == len(groups)+1
}

func TestThreeGroupsWithEachStoreAndPartitioner(t *testing.T) {
	for _, store := range []string{"file", "zookeeper"} {
		t.Run(store, func(t *testing.T) {
			var zk *testkit.ZooKeeper
			if store == "zookeeper" {
				zk = testkit.StartZooKeeper(t)
			}
			for _, p := range []ring.Partitioner{ring.Murmur3, ring.XXHash, ring.Ordered} {
				t.Run(p.String(), func(t *testing.T) {
					flags := []string{"--groups", "3", "--partitioner", p.String()}
					if zk != nil {
						flags = append(flags, "--zookeeper", zk.Address+"/"+p.String())
					}
					c := startWithTable(t, flags...)
					if !c.leadersAreDistinct() {
						t.Errorf("the leaders are uneven:\n%s", c.acazoo("status"))
					}
					c.checkRingIsTrue(p)
					c.checkServesEveryKey(c.nodes, 2)

					c.dev.stop(syscall.SIGTERM)
					c.start("--port", fmt.Sprint(testkit.FreePorts(t)))
					if lines := strings.Count(c.acazoo("scan", "app.rows", "c"), "\n"); lines != 1+len(spreadKeys()) {
						t.Errorf("on new ports, a scan gave %d lines", lines)
					}
				})
			}
			if zk != nil {
				expectFailure(t, "another cluster", "dev", "--data", t.TempDir(), "--port", fmt.Sprint(testkit.FreePorts(t)), "--zookeeper", zk.Address+"/murmur3")
			}
		})
	}
}

func TestFiveNodesHostFiveOverlappingGroups(t *testing.T) {
	c := startWithTable(t, "--groups", "5", "--nodes", "5")
	if !c.leadersAreDistinct() {
		t.Errorf("the leaders are uneven:\n%s", c.acazoo("status"))
	}
	c.checkRingIsTrue(ring.Murmur3)
	victim := c.nodes[2]
	l := startLoad(c, c.without(victim)...)
	l.awaitWrites(300)
	kill(victim)
	c.checkServesEveryKey(c.without(victim), 2)
	restart(victim)
	testkit.Await(t, "the leaders to spread again", c.leadersAreDistinct)
	l.verify(c.nodes...)
	l.expectNoErrors()
}

func TestElectedLeaderIsNotMovedForBalance(t *testing.T) {
	t.Parallel()
	c := startWithTable(t, "--groups", "3")
	crowded := c.status()[1].Leader
	c.acazoo("elect", "g1", "--to", crowded)
	// The third group returns to its node, and the first has had as long to.
	third := c.node(c.status()[2].Leader)
	kill(third)
	restart(third)
	testkit.Await(t, "the third group to return", func() bool { return c.status()[2].Leader == third.Name })
	if leader := c.status()[0].Leader; leader != crowded {
		t.Errorf("g1 has moved to %s", leader)
	}
}

func TestTruncateNeedsAMajorityOfEachGroupAndNoMore(t *testing.T) {
	t.Parallel()
	c := startWithTable(t, "--groups", "3", "--set", "request_timeout=3s")
	s := c.nodes[0].session()
	testkit.Check(t, s.put("k", 1, "c", "v"))
	kill(c.nodes[1])
	testkit.Check(t, s.Truncate(t.Context(), family))
	if row, err := s.get("k"); err != nil || len(row) > 0 {
		t.Errorf("got %v, %v", row, err)
	}
	versions, err := s.DescribeSchemaVersions(t.Context())
	if hosts := slices.Collect(maps.Values(versions)); err != nil || len(hosts) != 1 || len(hosts[0]) > 2 {
		t.Errorf("with a node down, the schema versions are %v, %v", versions, err)
	}
	kill(c.nodes[2])
	if err := s.Truncate(t.Context(), family); !errors.As(err, new(*cassandra.UnavailableException)) {
		t.Errorf("without a majority, got %v", err)
	}
}
