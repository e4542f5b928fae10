package lsm

import (
	"errors"
	"fmt"
	"sync/atomic"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/acazoo/acazoo/internal/testkit"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// gatedStore counts its compactions, and has an L0 six flushes deep.
func gatedStore(t *testing.T, heavyBytes int64) (*Store, *atomic.Int32) {
	compactions := new(atomic.Int32)
	s, err := Open(Options{FS: vfs.NewMem(), Dir: "store", HeavyBytes: heavyBytes, OnJob: func(job Job) {
		if !job.Flush && job.Bytes > 0 {
			compactions.Add(1)
		}
	}})
	testkit.Check(t, err)
	for flush := range uint64(6) {
		batch := s.NewBatch()
		for row := range 10 {
			m := table.Mutation{Key: fmt.Append(nil, row), Puts: []table.Put{{Name: []byte("c")}}}
			testkit.Check(t, batch.Apply(AppendUpdate(nil, ring.Murmur3, &table.Def{ID: 1}, &m), table.Stamp(flush+1)))
		}
		testkit.Check(t, errors.Join(batch.Commit(Position{1, flush + 1}), s.Flush()))
	}
	return s, compactions
}

func TestHeavyCompactionWaitsAtTheGate(t *testing.T) {
	s, compactions := gatedStore(t, 1)
	testkit.Await(t, "it to be due", func() bool { return s.Backlog().Heavy })
	if b := s.Backlog(); compactions.Load() > 0 || b.Running || b.Urgent || b.Debt == 0 {
		t.Errorf("after %d compactions, the backlog is %+v", compactions.Load(), b)
	}
	s.AllowHeavy(true)
	testkit.Await(t, "it to be done", func() bool { return compactions.Load() > 0 && s.Backlog() == Backlog{Started: 1} })
	testkit.Check(t, s.Close())
}

func TestLightCompactionRunsFreely(t *testing.T) {
	for _, heavyBytes := range []int64{0, 1 << 30} {
		s, compactions := gatedStore(t, heavyBytes)
		testkit.Await(t, "a compaction", func() bool { return compactions.Load() > 0 })
		testkit.Check(t, s.Close())
	}
}

func TestClosingEndsAManualCompactionThatWaitsAtTheGate(t *testing.T) {
	s, _ := gatedStore(t, 1)
	ended := make(chan error)
	go func() { ended <- s.Compact(t.Context()) }()
	testkit.Await(t, "it to wait", func() bool { return s.live.Load().gate.manual.Load() > 0 })
	if testkit.Check(t, s.Close()); <-ended == nil {
		t.Error("it passed the gate")
	}
}
