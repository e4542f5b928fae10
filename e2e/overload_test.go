package e2e

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"net"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/acazoo/acazoo/internal/testkit"
)

const (
	smallCacheMiB = 64
	budgetMiB     = smallCacheMiB + 256
)

func startWithSmallCache(t *testing.T, settings ...string) *cluster {
	return startWithTable(t, setFlags(append(settings, fmt.Sprintf("storage.cache_size=%dMiB", smallCacheMiB), "storage.memtable_size=8MiB")...)...)
}

func (c *cluster) expectMemoryWithinBudget() {
	c.t.Helper()
	for _, n := range c.nodes {
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", n.PID))
		if err != nil {
			testkit.Missing(c.t, "Linux, to learn a process's peak memory")
		}
		peakKiB, err := strconv.Atoi(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]))
		if c.t.Logf("%s peaked at %d MiB", n.Name, peakKiB>>10); err != nil || peakKiB>>10 > budgetMiB {
			c.t.Errorf("that is over the budget of %d MiB", budgetMiB)
		}
	}
}

func TestGarbageAndStalledFramesOnEveryPortLeaveANodeServing(t *testing.T) {
	c := startWithSmallCache(t)
	n := c.leader()
	host, port, _ := net.SplitHostPort(n.Thrift)
	firstPort, _ := strconv.Atoi(port)
	garbage := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(garbage)
	framed := func(declared, sent int) []byte {
		return append(binary.BigEndian.AppendUint32(nil, uint32(declared)), garbage[:sent]...)
	}
	messages := [][]byte{garbage, {0, 0}, framed(1000, 1000), framed(16000, 15000), framed(1<<20, 1<<20-1), framed(15<<20, 1<<20), framed(15<<20, 10)}

	l := startLoad(c, n)
	var senders sync.WaitGroup
	for i := range 2000 {
		offset := []int{0, 1, 0, 1, 0, 1, 2, 3}[i%8]
		conn, err := net.Dial("tcp", net.JoinHostPort(host, strconv.Itoa(firstPort+offset)))
		testkit.Check(t, err)
		defer func() { _ = conn.Close() }()
		// The node is right not to take it all.
		senders.Go(func() {
			_ = conn.SetDeadline(time.Now().Add(2 * time.Second))
			_, _ = conn.Write(messages[i%len(messages)])
		})
	}
	senders.Wait()
	l.awaitWrites(500)
	testkit.Check(t, n.session().put("new", 1, "client", "served"))
	c.acazoo("verify")
	l.expectNoErrors()
	c.expectMemoryWithinBudget()
}

// Sixty-four clients that wait for their answers saturate a group.
func TestTenTimesTheLoadSlowsClientsAndLosesNothing(t *testing.T) {
	c := startWithSmallCache(t)
	n := c.leader()
	l := startLoad(c, n)
	var writers sync.WaitGroup
	var failures atomic.Int64
	for i := range 640 {
		s, value := n.session(), strings.Repeat("v", []int{1 << 10, 10 << 10, 100 << 10, 1 << 20}[i%4])
		writers.Go(func() {
			for round := range max(1, min(20, 300<<10/len(value))) {
				if s.put(fmt.Sprint("heavy", i), int64(round), "c", value) != nil {
					failures.Add(1)
				}
			}
		})
	}
	if writers.Wait(); failures.Load() > 0 {
		t.Errorf("%d writes failed", failures.Load())
	}
	l.expectNoErrors()
	l.verify(n)
	c.expectMemoryWithinBudget()
}

func TestClientsThatNeverReadLargeRepliesLeaveANodeServing(t *testing.T) {
	c := startWithSmallCache(t, "request_timeout=5s")
	n := c.leader()
	testkit.Check(t, n.session().put("large", 1, "c", strings.Repeat("v", 8<<20)))
	var last *session
	for range 200 {
		last = n.session()
		testkit.Check(t, last.askWithoutReading("large"))
	}
	_, err := last.transport.Read(make([]byte, 1))
	testkit.Check(t, err)
	l := startLoad(c, n)
	l.awaitWrites(500)
	l.expectNoErrors()
	c.expectMemoryWithinBudget()
}
