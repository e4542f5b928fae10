package e2e

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/geo"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/table"
)

func setColumn(ctx context.Context, s *geo.Site, column string) error {
	_, err := s.Mutate(ctx, table.Mutation{Table: rowsTable, Key: []byte("k"), Puts: []table.Put{{Name: []byte(column), Value: []byte("v")}}})
	return err
}

func TestUpgradeOfASharedRowKeepsTheWriteOfAnEarlierTransfer(t *testing.T) {
	t.Parallel()
	w := startWorld(t, 0, "--replicas", "1")
	sharer, rival := w.sites[1], w.sites[2]
	testkit.Check(t, setColumn(t.Context(), w.sites[0].join(), "first"))
	_, err := sharer.nodes[0].session().get("k")
	testkit.Check(t, err)
	// begin lets a write get as far as its visit to another site.
	begin := func(from, to *site, column string) (finish func()) {
		arrived, gate, done := make(chan struct{}), make(chan struct{}), make(chan error)
		arrive := sync.OnceFunc(func() { close(arrived) })
		s := from.joinWith(func(address string) {
			if strings.HasSuffix(address, fmt.Sprint(":", to.port+1)) {
				arrive()
				<-gate
			}
		})
		go func() { done <- setColumn(t.Context(), s, column) }()
		<-arrived
		return func() { close(gate); testkit.Check(t, <-done) }
	}
	finishEarlier := begin(rival, sharer, "earlier")
	finishLater := begin(sharer, rival, "later")
	finishEarlier()
	finishLater()
	if row, err := sharer.nodes[0].session().get("k"); err != nil || len(row) != 3 {
		t.Errorf("the row is %v, %v", row, err)
	}
}

func TestProcessesOfOneSiteDoNotKeepOvertakingEachOther(t *testing.T) {
	t.Parallel()
	w := startWorld(t, 100*time.Millisecond, "--replicas", "1")
	testkit.Check(t, setColumn(t.Context(), w.sites[2].join(), "far"))
	processes := []*geo.Site{w.sites[0].join(), w.sites[0].join(), w.sites[0].join()}
	for i, s := range processes { // each connects, and so they start level
		key := fmt.Sprint("other", i)
		testkit.Check(t, w.sites[2].nodes[0].session().put(key, 1, "c", "v"))
		_, err := s.Get(t.Context(), rowsTable, []byte(key), table.Slice{})
		testkit.Check(t, err)
	}
	var writers sync.WaitGroup
	arriving, stop := context.WithCancel(t.Context())
	for i := 0; arriving.Err() == nil; i++ {
		writers.Go(func() {
			if err := setColumn(t.Context(), processes[i%3], "near"); err != nil {
				t.Error(err)
			}
			stop()
		})
		time.Sleep(5 * time.Millisecond)
	}
	stop()
	writers.Wait()
}

func TestBacklogOfAppendsCrossesASlowLink(t *testing.T) {
	t.Parallel()
	const entries = 130 // about four seconds of the link
	w := startWorld(t, 0, "--replicas", "1")
	writer, reader := w.sites[0].join(), w.sites[1].join()
	w.partition(allLinks...)
	for range entries {
		testkit.Check(t, writer.Append(t.Context(), "log", bytes.Repeat([]byte("x"), 32<<10)))
	}
	w.perChunk.Store(int64(30 * time.Millisecond))
	w.isolate(2)
	testkit.Await(t, "the last entry", func() bool {
		for entry, err := range reader.Entries(t.Context(), "log", entries-1) {
			return err == nil && entry.Position == entries
		}
		return false
	})
}

func TestClusterWithRowsCanJoinOnlyAsTheDirectory(t *testing.T) {
	t.Parallel()
	c := startCluster(t, "--replicas", "1")
	c.acazoo("create", rowsTable.String())
	c.acazoo("put", rowsTable.String(), "k", "c=kept")
	joinWith := func(directory string) {
		c.dev.stop(syscall.SIGTERM)
		c.start("--set", "geo.site=here", "--set", "geo.directory="+directory, "--set", "request_timeout=2s",
			"--set", fmt.Sprintf("geo.sites=here=%s,there=%s", c.nodes[0].RPC, testkit.Loopback(testkit.FreePorts(t))))
	}
	joinWith("there")
	testkit.Await(t, "the refusal", func() bool {
		err := c.nodes[0].session().put("k", 1, "c", "lost")
		return err != nil && strings.Contains(err.Error(), "only the directory's site may bring any")
	})
	joinWith("here")
	if row, err := c.nodes[0].session().get("k"); err != nil || row["c"] != "kept" {
		t.Errorf("the row is %v, %v", row, err)
	}
}

func TestRepeatedCreateGivesASiteTheDirectorysDefinition(t *testing.T) {
	t.Parallel()
	c := startCluster(t, "--sites", "2", "--replicas", "1")
	numbers, err := table.ParseType("LongType")
	testkit.Check(t, err)
	directoryAlone := connect(t, client.Config{Nodes: []string{c.nodes[0].RPC}})
	for _, name := range []string{"first", "second"} {
		testkit.Check(t, directoryAlone.CreateTable(t.Context(), table.Def{Name: table.Name{Keyspace: "app", Table: name}, Comparator: numbers}))
		expectFailure(t, "already exists", "create", "app."+name, "--cluster", c.nodes[1].RPC)
		if got, want := c.nodes[1].acazoo("tables"), c.nodes[0].acazoo("tables"); got != want {
			t.Errorf("it has\n%sand not\n%s", got, want)
		}
	}
}
