package e2e

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/acazoo/acazoo/internal/testkit"
)

func (n *node) fetch(route string) (status int, body string) {
	n.t.Helper()
	request, err := http.NewRequestWithContext(n.t.Context(), http.MethodGet, "http://"+n.HTTP+route, nil)
	testkit.Check(n.t, err)
	response, err := http.DefaultClient.Do(request)
	testkit.Check(n.t, err)
	defer func() { _ = response.Body.Close() }()
	content, err := io.ReadAll(response.Body)
	testkit.Check(n.t, err)
	return response.StatusCode, string(content)
}

func (n *node) awaitMetrics(samples ...string) {
	n.t.Helper()
	for _, sample := range samples {
		testkit.Await(n.t, sample, func() bool { _, body := n.fetch("/metrics"); return strings.Contains(body, "\nacazoo_"+sample) })
	}
}

func TestMetricsAndReadinessFollowTheCluster(t *testing.T) {
	t.Parallel()
	c := startWithTable(t)
	first := c.leader()
	next, last := c.without(first)[0], c.without(first)[1]
	session := next.session()
	testkit.Check(t, session.put("k", 1, "c", "v"))
	if session.put("", 1, "c", "v") == nil {
		t.Fatal("an empty key was taken")
	}
	c.acazoo("elect", "g1", "--to", next.Name)
	c.acazoo("compact")
	first.awaitMetrics(`handovers_total{cause="request",group="g1"} 1`, `log_sync_seconds_count{group="g1"}`)
	next.awaitMetrics(`elections_total{cause="handover",group="g1"}`, `call_seconds_count{api="cassandra",call="batch_mutate"} 2`,
		`call_errors_total{api="cassandra",call="batch_mutate",kind="invalid"} 1`)
	leader := c.leader()
	leader.awaitMetrics(`leader{group="g1"} 1`, `replica_lag_entries{group="g1",member="`+c.without(leader)[0].Name+`"} 0`)

	manual, err := os.ReadFile("../docs/monitoring.md")
	testkit.Check(t, err)
	for _, n := range c.nodes {
		_, metrics := n.fetch("/metrics")
		for _, name := range regexp.MustCompile(`# TYPE acazoo_(\w+)`).FindAllStringSubmatch(metrics, -1) {
			if !strings.Contains(string(manual), "`"+name[1]+"`") {
				t.Errorf("the manual lacks the metric %s", name[1])
			}
		}
	}

	c.awaitAllInService()
	if status, body := last.fetch("/readyz"); status != http.StatusOK {
		t.Errorf("it is not ready: %s", body)
	}
	kill(first, next)
	testkit.Await(t, "the last node to be unready", func() bool {
		status, body := last.fetch("/readyz")
		return status == http.StatusServiceUnavailable && strings.Contains(body, "g1")
	})
	for route, want := range map[string]int{"/healthz": http.StatusOK, "/status.json": http.StatusOK, "/debug/pprof/": http.StatusNotFound} {
		if status, _ := last.fetch(route); status != want {
			t.Errorf("%s answers %d", route, status)
		}
	}
}

func TestLogsAreQuietWhenAllIsWell(t *testing.T) {
	t.Parallel()
	c := startWithTable(t, "--set", "logging.format=json")
	c.addStock(1000).check(nil)
	c.dev.stop(syscall.SIGTERM)
	for _, n := range c.nodes {
		lines := slices.Collect(strings.Lines(n.log()))
		for _, line := range lines {
			var record struct{ Level, Node string }
			if err := json.Unmarshal([]byte(line), &record); err != nil || record.Level != "INFO" || record.Node != n.Name || len(lines) > 12 {
				t.Errorf("%s has logged %d lines, among them %s", n.Name, len(lines), line)
			}
		}
	}
}

func TestStatusPageShowsTheRingHandoversAndAnOutage(t *testing.T) {
	t.Parallel()
	c := startWithTable(t, "--groups", "2")
	c.addStock(300)
	c.acazoo("compact")
	c.acazoo("elect", "g1", "--to", "n1")
	c.acazoo("elect", "g1", "--to", "n2")
	kill(c.nodes[2])
	leaders := c.leaderOf("g1") + c.leaderOf("g2")
	page := testkit.Render(t, "http://"+c.nodes[0].HTTP)
	for _, want := range []string{"2 groups", "g1: 50.0%", "led by n", "Down: n3.", `<rect class="leading"`, `<rect class="flush"`, `<line class="handover"`} {
		if !strings.Contains(page, want) {
			t.Errorf("with the leaders %s, the page lacks %s:\n%s", leaders, want, page)
		}
	}
}
