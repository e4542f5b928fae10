package e2e

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/testkit"
)

// keyInEachGroup returns one key for each group, in the groups' order.
func (c *cluster) keyInEachGroup() (keys []string) {
	router, spread := c.client(), spreadKeys()
	for _, g := range c.status() {
		keys = append(keys, spread[slices.IndexFunc(spread, func(key string) bool { return router.GroupOf([]byte(key)) == g.Name })])
	}
	return keys
}

// putAtomically adds a column to all of the rows.
func (s *session) putAtomically(keys []string, column string) error {
	put := &cassandra.Column{Name: []byte(column), Value: []byte{}, Timestamp: new(int64(1))}
	batch := map[string]map[string][]*cassandra.Mutation{}
	for _, key := range keys {
		batch[key] = map[string][]*cassandra.Mutation{family: {{ColumnOrSupercolumn: &cassandra.ColumnOrSuperColumn{Column: put}}}}
	}
	return s.AtomicBatchMutate(context.Background(), batch, quorum)
}

// awaitSameColumns returns the columns of the rows, once all have the same.
func (s *session) awaitSameColumns(t *testing.T, keys []string) (columns map[string]string) {
	t.Helper()
	testkit.Await(t, "every batch to be in all its rows or none", func() bool {
		columns = nil
		for _, key := range keys {
			row, err := s.get(key)
			if err != nil || columns != nil && !maps.Equal(row, columns) {
				return false
			}
			columns = row
		}
		return true
	})
	return columns
}

func TestAtomicBatchIsCompletedByTheNextLeader(t *testing.T) {
	t.Parallel()
	c := startWithTable(t, "--groups", "2", "--nodes", "6", "--set", "request_timeout=2s")
	keys, taker, secondGroup := c.keyInEachGroup(), c.leader(), c.nodes[3:]
	s := taker.session()
	kill(secondGroup...)

	// Either group may be the one to commit it. If that is the dead one, nothing is written.
	var committed string
	for attempt := 0; committed == ""; attempt++ {
		err := s.putAtomically(keys, fmt.Sprint(attempt))
		if e, ok := errors.AsType[*cassandra.TimedOutException](err); ok && e.GetAcknowledgedByBatchlog() {
			committed = fmt.Sprint(attempt)
		} else if _, ok := errors.AsType[*cassandra.UnavailableException](err); !ok || attempt == 30 {
			t.Fatalf("got %v", err)
		}
	}
	kill(taker)
	restart(secondGroup...)
	if columns := secondGroup[0].session().awaitSameColumns(t, keys); !maps.Equal(columns, map[string]string{committed: ""}) {
		t.Errorf("batch %s was committed, and the rows hold %v", committed, columns)
	}
}

func TestAtomicBatchesAreAllOrNothingWhileNodesAreKilled(t *testing.T) {
	c := startWithTable(t, "--groups", "3")
	keys := c.keyInEachGroup()
	var batches, acknowledgedCount atomic.Int64
	var acknowledged sync.Map
	var writers sync.WaitGroup
	writing, stop := context.WithCancel(t.Context())
	t.Cleanup(writers.Wait)
	for i := range 12 {
		address := c.nodes[i%3].Thrift
		writers.Go(func() {
			for ; writing.Err() == nil; time.Sleep(10 * time.Millisecond) { // its node is down
				s, err := dialThrift(address)
				for err == nil && writing.Err() == nil {
					column := fmt.Sprint(batches.Add(1))
					if err = s.putAtomically(keys, column); err == nil {
						acknowledged.Store(column, true)
						acknowledgedCount.Add(1)
					}
				}
				if s != nil {
					s.close()
				}
			}
		})
	}
	for i := range 6 {
		goal := acknowledgedCount.Load() + 200
		testkit.Await(t, "batches", func() bool { return acknowledgedCount.Load() > goal })
		kill(c.nodes[i%3])
		restart(c.nodes[i%3])
	}
	stop()
	writers.Wait()
	columns := c.nodes[0].session().awaitSameColumns(t, keys)
	for column := range acknowledged.Range {
		if _, found := columns[column.(string)]; !found {
			t.Errorf("the acknowledged batch %s is missing", column)
		}
	}
	t.Logf("%d batches sent, %d acknowledged, %d applied", batches.Load(), acknowledgedCount.Load(), len(columns))
}
