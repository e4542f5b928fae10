package lsm

import (
	"sync/atomic"
	"time"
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
