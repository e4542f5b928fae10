// Package load writes many rows to a cluster, in order and in batches.
package load

import (
	"context"
	"math"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
)

const (
	batchRows  = 500
	batchBytes = 512 << 10
)

// Writer gathers mutations. Once a batch has failed, it writes no more.
type Writer struct {
	Rows route.Rows
	// Written counts the mutations that the cluster has acknowledged.
	Written int64

	pending []table.Mutation
	keys    map[string]bool
	bytes   int
	failure error
}

// Add takes a mutation that has passed its table's checks.
func (w *Writer) Add(ctx context.Context, m table.Mutation) error {
	size, err := native.WriteBytes([]table.Mutation{m})
	// The parts of one batch share a commit stamp, so a later one would not win.
	if err == nil && (len(w.pending) == batchRows || w.bytes+size > batchBytes || w.keys[string(m.Key)]) {
		err = w.Flush(ctx)
	}
	if err != nil {
		return err
	}
	if w.keys == nil {
		w.keys = map[string]bool{}
	}
	w.pending, w.bytes, w.keys[string(m.Key)] = append(w.pending, m), w.bytes+size, true
	return nil
}

// Flush writes what has gathered.
func (w *Writer) Flush(ctx context.Context) error {
	if w.failure == nil {
		_, w.failure = w.Rows.Write(ctx, w.pending)
	}
	if w.failure != nil {
		return w.failure
	}
	w.Written, w.pending, w.bytes = w.Written+int64(len(w.pending)), nil, 0
	clear(w.keys)
	return nil
}

// Again returns the put that writes a cell anew, with its timestamp and what is left of its
// life. For one that has expired it returns false.
func Again(cell table.Cell, now time.Time) (_ table.Put, live bool) {
	put := table.Put{Super: cell.Super, Name: cell.Name, Value: cell.Value, Timestamp: table.At(cell.Timestamp), TTL: table.NoExpiry}
	if cell.TTL == 0 {
		return put, true
	}
	put.TTL, live = SecondsUntil(Expiry(cell), now)
	return put, live
}

// Expiry returns when a cell with a TTL expires.
func Expiry(cell table.Cell) time.Time {
	return time.UnixMicro(int64(cell.Version)).Add(time.Duration(cell.TTL) * time.Second)
}

// SecondsUntil returns the TTL that ends nearest to a moment, if that has not passed.
func SecondsUntil(expiry, now time.Time) (ttl int32, live bool) {
	left := expiry.Sub(now)
	return int32(min(max(left.Round(time.Second)/time.Second, 1), math.MaxInt32)), left > 0
}
