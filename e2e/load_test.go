package e2e

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/acazoo/acazoo/internal/testkit"
)

const (
	loadRows = 16
	// maxLoadOperations ends a load that a broken test has left running.
	maxLoadOperations = 2_000_000
)

// load is Cassandra clients that read and write a few rows, and record it all.
// A write sets the row's column "latest" to its timestamp, and adds a column of
// its own, which shows afterwards whether it was lost.
type load struct {
	c          *cluster
	began      time.Time
	timestamps atomic.Int64
	stopping   atomic.Bool
	clients    sync.WaitGroup

	mu           sync.Mutex
	history      []porcupine.Operation
	acknowledged []access
	errors       []error
}

// access is a write with a timestamp, or else a read.
type access struct {
	key       string
	timestamp int64
}

// latestWins is Cassandra's rule for one column: a read gives the highest timestamp written.
var latestWins = porcupine.Model{
	Partition: func(history []porcupine.Operation) (rows [][]porcupine.Operation) {
		byKey := map[string][]porcupine.Operation{}
		for _, op := range history {
			key := op.Input.(access).key
			byKey[key] = append(byKey[key], op)
		}
		for _, row := range byKey {
			rows = append(rows, row)
		}
		return rows
	},
	Init: func() any { return int64(0) },
	Step: func(state, input, output any) (bool, any) {
		if timestamp := input.(access).timestamp; timestamp != 0 {
			return true, max(state.(int64), timestamp)
		}
		return output == state, state
	},
}

// startLoad runs four clients on each of the nodes.
func startLoad(c *cluster, nodes ...*node) *load {
	l := &load{c: c, began: time.Now()}
	for i := range 4 * len(nodes) {
		l.clients.Go(func() { l.runClient(i, nodes[i%len(nodes)].Thrift) })
	}
	c.t.Cleanup(l.stop)
	return l
}

func (l *load) runClient(id int, address string) {
	random := rand.New(rand.NewPCG(uint64(id), 0))
	for !l.stopping.Load() {
		s, err := dialThrift(address)
		if err != nil {
			time.Sleep(20 * time.Millisecond) // the node is down
			continue
		}
		for err == nil && !l.stopping.Load() {
			a := access{key: fmt.Sprint("row", random.IntN(loadRows))}
			if random.IntN(2) == 0 {
				a.timestamp = l.timestamps.Add(1)
			}
			err = l.perform(s, a)
		}
		s.close()
	}
}

func (l *load) perform(s *session, a access) (err error) {
	op := porcupine.Operation{Input: a, Call: int64(time.Since(l.began))}
	if text := strconv.FormatInt(a.timestamp, 10); a.timestamp != 0 {
		err = s.put(a.key, a.timestamp, "latest", text, text, "written")
	} else {
		var row map[string]string
		row, err = s.get(a.key, "latest")
		op.Output, _ = strconv.ParseInt(row["latest"], 10, 64)
	}
	op.Return = int64(time.Since(l.began))

	l.mu.Lock()
	defer l.mu.Unlock()
	if err != nil {
		l.errors = append(l.errors, err)
		op.Return = math.MaxInt64 // a failed write may take effect at any later time
	} else if a.timestamp != 0 {
		l.acknowledged = append(l.acknowledged, a)
	}
	if err == nil || a.timestamp != 0 {
		l.history = append(l.history, op)
	}
	if len(l.history) > maxLoadOperations {
		l.stopping.Store(true)
	}
	return err
}

func (l *load) writes() int {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.acknowledged)
}

// awaitWrites returns once so many more have been acknowledged.
func (l *load) awaitWrites(count int) {
	l.c.t.Helper()
	goal := l.writes() + count
	testkit.Await(l.c.t, "writes", func() bool { return l.writes() >= goal })
}

func (l *load) stop() {
	l.stopping.Store(true)
	l.clients.Wait()
}

// verify stops the load, looks for every acknowledged write through each node,
// and has Porcupine check the history.
func (l *load) verify(nodes ...*node) {
	t := l.c.t
	t.Helper()
	l.stop()
	for _, n := range nodes {
		s, rows := n.session(), map[string]map[string]string{}
		for i := range loadRows {
			key := fmt.Sprint("row", i)
			row, err := s.get(key)
			testkit.Check(t, err)
			testkit.Check(t, l.perform(s, access{key: key}))
			rows[key] = row
		}
		for _, a := range l.acknowledged {
			if rows[a.key][strconv.FormatInt(a.timestamp, 10)] != "written" {
				t.Fatalf("the acknowledged write %+v is missing through %s", a, n.Name)
			}
		}
	}
	if result := porcupine.CheckOperationsTimeout(latestWins, l.history, testkit.Patience); result != porcupine.Ok {
		t.Fatalf("Porcupine finds the history %s", result)
	}
	t.Logf("%d operations, %d acknowledged writes, %d errors", len(l.history), len(l.acknowledged), len(l.errors))
}

func (l *load) expectNoErrors() {
	l.c.t.Helper()
	if l.stop(); len(l.errors) > 0 {
		l.c.t.Errorf("clients saw %d errors, first %v", len(l.errors), l.errors[0])
	}
}
