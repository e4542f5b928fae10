package bench

import (
	"sync"
	"sync/atomic"
)

// records numbers the inserts of a run, and knows which records must exist.
type records struct {
	// present is how many there are without a hole. Only those are read or
	// updated, so a missing one is the store's fault.
	present atomic.Int64

	mu       sync.Mutex
	next     int64
	inserted map[int64]bool // beyond present
	failed   []int64
}

func newRecords(present int64) *records {
	r := &records{next: present, inserted: map[int64]bool{}}
	r.present.Store(present)
	return r
}

// claim returns a record to insert. Those that failed come first, to fill holes.
func (r *records) claim() (record int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if len(r.failed) > 0 {
		record, r.failed = r.failed[0], r.failed[1:]
		return record
	}
	r.next++
	return r.next - 1
}

func (r *records) settle(record int64, inserted bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !inserted {
		r.failed = append(r.failed, record)
		return
	}
	r.inserted[record] = true
	for r.inserted[r.present.Load()] {
		delete(r.inserted, r.present.Add(1)-1)
	}
}
