package lsm

import (
	"sync/atomic"
	"time"

	"github.com/cockroachdb/pebble/v2"
)

type counters struct{ rowHits, rowMisses, stalls, stalled atomic.Int64 }

// Counters are totals since a store was opened.
type Counters struct {
	// RowHits and RowMisses count the reads of one row, by whether it was cached.
	RowHits, RowMisses int64
	// Stalls counts the times that writes have waited for the disk, and Stalled adds those up.
	Stalls  int64
	Stalled time.Duration
}

// Counters returns the present ones.
func (s *Store) Counters() Counters {
	c := &s.counters
	return Counters{c.rowHits.Load(), c.rowMisses.Load(), c.stalls.Load(), time.Duration(c.stalled.Load())}
}

// Job is a flush or a compaction that has ended.
type Job struct {
	Flush    bool
	Duration time.Duration
	// Bytes is the size of the files written.
	Bytes int64
}

func (s *Store) report(job Job, outputs []pebble.TableInfo) {
	for _, file := range outputs {
		job.Bytes += int64(file.Size)
	}
	if s.onJob != nil {
		s.onJob(job)
	}
}
