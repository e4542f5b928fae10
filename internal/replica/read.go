package replica

import (
	"context"
	"errors"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

const (
	// maxRowBytes limits what is read of one row, so that it fits in a reply.
	maxRowBytes = 15 << 20
	// A page of a scan ends after this many rows or bytes.
	maxPageRows  = 1000
	maxPageBytes = 1 << 20
	cellOverhead = 64
)

// confirm returns once the store holds every write acknowledged before the call.
func (r *Replica) confirm(ctx context.Context, hold *hold) error {
	for {
		if _, err := r.awaitLeading(ctx, hold); err != nil {
			return err
		}
		switch err := r.node.Confirm(ctx); {
		case err == nil:
			return nil
		case !errors.Is(err, zab.ErrNotLeader):
			return native.Unavailablef("the leader has not heard from a majority: %v", err)
		}
	}
}

// query runs read on a confirmed state, and again if the configuration changes under it.
func (r *Replica) query(ctx context.Context, wait time.Duration, name table.Name, slice table.Slice, read func(lsm.Query) error) error {
	if err := r.confirm(ctx, &hold{wait: wait}); err != nil {
		return err
	}
	for {
		config := r.config.Load()
		def, err := config.Schema.Table(name)
		if err == nil {
			err = def.CheckSlice(&slice)
		}
		if err == nil {
			err = read(lsm.Query{Def: def, Slice: slice, Now: r.now(), MaxBytes: maxRowBytes})
		}
		switch {
		case r.config.Load() != config:
		case errors.Is(err, lsm.ErrTooLarge):
			return table.Invalidf("the slice is over the limit of %d MiB for one row: ask for fewer columns at a time", maxRowBytes>>20)
		default:
			return err
		}
	}
}

// Read returns a slice of one row.
func (r *Replica) Read(ctx context.Context, wait time.Duration, read native.Read) (reply native.ReadReply, err error) {
	err = r.query(ctx, wait, read.Table, read.Slice, func(q lsm.Query) (err error) {
		if err = q.Def.CheckKey(read.Key); err == nil {
			reply.Cells, err = r.store.Read(q, read.Key)
		}
		return err
	})
	reply.Stamp = table.Stamp(r.appliedStamp.Load())
	return reply, err
}

// Scan returns a page of rows.
func (r *Replica) Scan(ctx context.Context, wait time.Duration, scan native.Scan) (reply native.ScanReply, err error) {
	maxRows := maxPageRows
	if scan.MaxRows > 0 {
		maxRows = min(maxRows, scan.MaxRows)
	}
	err = r.query(ctx, wait, scan.Table, scan.Slice, func(q lsm.Query) error {
		reply = native.ScanReply{}
		size := 0
		return r.store.Scan(q, scan.Span, scan.From, func(row table.Row) bool {
			if len(reply.Rows) == maxRows || size >= maxPageBytes {
				reply.Next = row.Key
				return false
			}
			reply.Rows = append(reply.Rows, row)
			size += len(row.Key)
			for _, cell := range row.Cells {
				size += cellOverhead + len(cell.Super) + len(cell.Name) + len(cell.Value)
			}
			return true
		})
	})
	reply.Stamp = table.Stamp(r.appliedStamp.Load())
	return reply, err
}
