package e2e

import (
	"context"
	"errors"
	"strconv"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/table"
)

var theKey, theColumn = []byte("key"), []byte("c")

// swap is a conditional put: from the cell with one version, to a value.
type swap struct {
	from table.Stamp
	to   int
}

// versioned is a cell, as a state of the model and as the result of a call. A
// swap that fails has no result: what it reports is a hint for the next try.
type versioned struct {
	version table.Stamp
	value   int
}

// compareAndSwap is the model for a history. No version comes back, so any valid
// order has all reads of one before the swap that replaces it. Saying so spares
// the checker trying each subset of the reads that overlap a swap.
func compareAndSwap(history []porcupine.Operation) porcupine.Model {
	type state struct {
		cell  versioned
		reads int
	}
	readsOf := map[versioned]int{}
	for _, op := range history {
		if op.Input == nil {
			readsOf[op.Output.(versioned)]++
		}
	}
	return porcupine.Model{
		Init: func() any { return state{} },
		Step: func(before, input, output any) (bool, any) {
			now := before.(state)
			s, isSwap := input.(swap)
			switch {
			case !isSwap:
				return output == now.cell, state{now.cell, now.reads + 1}
			case output == nil:
				return now.cell.version != s.from, now
			}
			return now.cell.version == s.from && now.reads == readsOf[now.cell], state{cell: output.(versioned)}
		},
	}
}

func toVersioned(cell table.Cell) versioned {
	value, _ := strconv.Atoi(string(cell.Value))
	return versioned{cell.Version, value}
}

// increment adds one to the cell, by read and conditional put, and returns the calls that it made.
func increment(ctx context.Context, rows *client.Table, clock func() int64) (history []porcupine.Operation, err error) {
	for attempt := 0; ; attempt++ {
		began := clock()
		cell, err := rows.Get(ctx, theKey, theColumn)
		if err != nil && !errors.Is(err, client.ErrNotFound) {
			return nil, err
		}
		read := toVersioned(cell)
		history = append(history, porcupine.Operation{Call: began, Output: read, Return: clock()})

		op := porcupine.Operation{Input: swap{read.version, read.value + 1}, Call: clock()}
		version, err := rows.PutIf(ctx, theKey, theColumn, []byte(strconv.Itoa(read.value+1)), read.version)
		if op.Return = clock(); err == nil {
			op.Output = versioned{version, read.value + 1}
			return append(history, op), nil
		}
		if !errors.Is(err, client.ErrConflict) {
			return nil, err
		}
		history = append(history, op)
		// Backing off keeps the history within what Porcupine can search.
		time.Sleep(time.Duration(min(attempt+1, 10)) * 10 * time.Millisecond)
	}
}

func TestConditionalIncrementsAreExactWhileLeadersAreKilled(t *testing.T) {
	const clients, increments, kills = 32, 200, 7
	c := startWithTable(t)
	began := time.Now()
	clock := func() int64 { return int64(time.Since(began)) }
	var done atomic.Int64
	var mu sync.Mutex
	var history []porcupine.Operation
	var workers sync.WaitGroup
	t.Cleanup(workers.Wait)
	for range clients {
		rows := c.client().Table(keyspace, family)
		workers.Go(func() {
			for range increments {
				calls, err := increment(t.Context(), rows, clock)
				if err != nil {
					t.Error(err)
					return
				}
				mu.Lock()
				history = append(history, calls...)
				mu.Unlock()
				done.Add(1)
			}
		})
	}
	for i := range int64(kills) {
		testkit.Await(t, "increments", func() bool { return done.Load() > (i+1)*clients*increments/(kills+2) })
		leader := c.leader()
		kill(leader)
		restart(leader)
	}
	workers.Wait()

	cell, err := c.client().Table(keyspace, family).Get(t.Context(), theKey, theColumn)
	if total := toVersioned(cell).value; err != nil || total != clients*increments {
		t.Errorf("the total is %d, %v", total, err)
	}
	if result := porcupine.CheckOperationsTimeout(compareAndSwap(history), history, testkit.Patience); result != porcupine.Ok {
		t.Errorf("Porcupine finds the history %s", result)
	}
	t.Logf("%d calls, in %d epochs", len(history), c.status()[0].Epoch)
}

func TestCountersAreExactWhileLeadersAreKilled(t *testing.T) {
	c := startCluster(t)
	c.acazoo("create", "app.visits", "--value-type", "CounterColumnType")
	visits := c.client().Table("app", "visits")
	var added atomic.Int64
	var stopping atomic.Bool
	var workers sync.WaitGroup
	t.Cleanup(workers.Wait)
	for range 16 {
		workers.Go(func() {
			for !stopping.Load() && t.Context().Err() == nil {
				if _, err := visits.Add(t.Context(), theKey, theColumn, 1); err != nil {
					t.Error(err)
					return
				}
				added.Add(1)
			}
		})
	}
	for range 5 {
		goal := added.Load() + 500
		testkit.Await(t, "additions", func() bool { return added.Load() > goal })
		leader := c.leader()
		kill(leader)
		restart(leader)
	}
	stopping.Store(true)
	workers.Wait()
	if cell, err := visits.Get(t.Context(), theKey, theColumn); err != nil || cell.Count() != added.Load() {
		t.Errorf("%d additions gave %d, %v", added.Load(), cell.Count(), err)
	}
}

func TestTimelineReadsWorkOnTheLastReplicaAndNeverGoBack(t *testing.T) {
	c := startWithTable(t, "--set", "thrift.one_reads=timeline")
	ctx, leader := t.Context(), c.leader()
	stale, current := c.without(leader)[0], c.without(leader)[1]
	reader := c.client().Table(keyspace, family)
	put := func(value string, replica *node) {
		_, err := reader.Put(ctx, theKey, theColumn, []byte(value))
		testkit.Check(t, err)
		testkit.Await(t, "it to be applied", func() bool { return c.member(replica).Applied == c.member(leader).Applied })
	}
	expect := func(rows *client.Table, want string) {
		t.Helper()
		if cell, err := rows.Get(ctx, theKey, theColumn, client.Timeline()); err != nil || string(cell.Value) != want {
			t.Errorf("got %q, %v, not %s", cell.Value, err, want)
		}
	}
	put("old", stale)
	stale.signal(syscall.SIGTERM)
	stale.awaitExit()
	put("new", current)

	kill(leader)
	expect(reader, "new")
	path := &cassandra.ColumnPath{ColumnFamily: family, Column: theColumn}
	if got, err := current.session().Get(ctx, theKey, path, cassandra.ConsistencyLevel_ONE); err != nil || string(got.Column.Value) != "new" {
		t.Errorf("at level ONE, got %v, %v", got, err)
	}

	kill(current)
	restart(stale)
	expect(c.client().Table(keyspace, family), "old")
	brief, cancel := context.WithTimeout(ctx, 500*time.Millisecond)
	defer cancel()
	if cell, err := reader.Get(brief, theKey, theColumn, client.Timeline()); !errors.Is(err, client.ErrUnavailable) {
		t.Errorf("the client that has seen more got %q, %v", cell.Value, err)
	}
}

func TestCheckLeaderKeepsAHealthyLeaderAndReplacesASilentOne(t *testing.T) {
	c := startCluster(t)
	leader, epoch, native := c.leader(), c.status()[0].Epoch, c.client()
	if name, err := native.CheckLeader(t.Context(), "g1"); err != nil || name != leader.Name || c.status()[0].Epoch != epoch {
		t.Errorf("got %s, %v", name, err)
	}
	leader.signal(syscall.SIGSTOP)
	testkit.Await(t, "another leader", func() bool {
		name, err := native.CheckLeader(t.Context(), "g1")
		testkit.Check(t, err)
		return name != leader.Name && name != ""
	})
}

// awaitReported returns once a client has been told who leads the first group.
func awaitReported(t *testing.T, c *client.Client, leader *node) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), testkit.Patience)
	defer cancel()
	for groups := range c.Groups(ctx) {
		if groups[0].Leader == leader.Name {
			return
		}
	}
	t.Fatalf("the client never heard that %s leads", leader.Name)
}

func TestClientLearnsOfANewLeaderByLongPoll(t *testing.T) {
	c := startCluster(t)
	watcher, old := c.client(), c.leader()
	kill(old)
	awaitReported(t, watcher, c.leader())
}
