package replica

import (
	"context"
	"errors"
	"time"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/rpc"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

const (
	// maxRowBytes limits what is read of one row, so that it fits in a reply.
	maxRowBytes  = 15 << 20
	cellOverhead = 64
	// maxRejectedRows ends a page whose rows keep failing its filters.
	maxRejectedRows = 10_000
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

// awaitFreshness returns once the store is as recent as asked for.
func (r *Replica) awaitFreshness(ctx context.Context, wait time.Duration, f native.Freshness) error {
	if !f.Timeline {
		return r.confirm(ctx, &hold{wait: wait})
	}
	if r.appliedStamp.Load() >= int64(f.AtLeast) && r.standing().Role != zab.Stopped && r.standing().Role != zab.Recovering {
		return nil
	}
	// The leader can always answer. Any other replica sends the reader on at once.
	return r.confirm(ctx, &hold{})
}

// query runs read on a fresh enough state, and again if the configuration changes under it.
// It first tries as if all rows were small, since large ones have to take turns.
func (r *Replica) query(ctx context.Context, wait time.Duration, name table.Name, slice table.Slice, f native.Freshness, read func(*config, lsm.Query) error) error {
	for {
		if err := r.awaitFreshness(ctx, wait, f); err != nil {
			return err
		}
		config := r.config.Load()
		def, err := config.Schema.Table(name)
		if !config.serves() {
			err = config.wrongGroup()
		}
		if err == nil {
			err = def.CheckSlice(&slice)
		}
		if err == nil {
			err = read(config, lsm.Query{Def: def, Slice: slice, Now: r.now(), MaxBytes: native.MaxPageBytes})
		}
		if errors.Is(err, lsm.ErrTooLarge) {
			if err := rpc.AwaitRoomForLargeReply(ctx); err != nil {
				return native.Unavailablef("too many large rows are being read: %v", err)
			}
			err = read(config, lsm.Query{Def: def, Slice: slice, Now: r.now(), MaxBytes: mostBytesOf(slice)})
		}
		if r.config.Load() == config {
			return readError(err)
		}
	}
}

// mostBytesOf lets every value that can be written be read on its own.
func mostBytesOf(slice table.Slice) int {
	if slice.Limit == 1 || len(slice.Names) == 1 {
		return native.MaxValueBytes + native.MaxPageBytes/2
	}
	return maxRowBytes
}

func readError(err error) error {
	switch {
	case errors.Is(err, lsm.ErrTooLarge):
		return table.Invalidf("%w: one row's slice may have %d MiB, so ask for fewer columns at a time", fault.ErrReplyTooLarge, maxRowBytes>>20)
	case native.InDoubt(err):
		return native.Unavailablef("cannot read the store: %v", err)
	}
	return err
}

// page gathers rows or counts until it is full.
type page struct {
	rows     []table.Row
	counts   []int
	bytes    int
	rejected int
}

func (p *page) add(row table.Row) {
	p.rows = append(p.rows, row)
	p.bytes += native.RowBytes(row) + cellOverhead*len(row.Cells)
}

func (p *page) full() bool {
	return len(p.rows)+len(p.counts) >= native.MaxPageRows || p.bytes >= native.MaxPageBytes || p.rejected >= maxRejectedRows
}

// Read returns a slice of as many of the rows as fill a page.
func (r *Replica) Read(ctx context.Context, wait time.Duration, read native.Read) (native.ReadReply, error) {
	var p page
	err := r.query(ctx, wait, read.Table, read.Slice, read.Freshness, func(config *config, q lsm.Query) (err error) {
		p = page{}
		for i := 0; i < len(read.Keys) && !p.full() && err == nil; i++ {
			if !r.owns(config, read.Keys[i]) {
				return config.wrongGroup()
			}
			err = r.readRow(&p, q, read.Keys[i], read.Count)
		}
		return err
	})
	return native.ReadReply{Rows: p.rows, Counts: p.counts, Stamp: table.Stamp(r.visibleStamp.Load())}, err
}

func (r *Replica) readRow(p *page, q lsm.Query, key []byte, countOnly bool) error {
	if err := q.Def.CheckKey(key); err != nil {
		return err
	}
	if r.warming.sample(q.Def.ID, key); countOnly {
		count, err := r.store.Count(q, key)
		p.counts = append(p.counts, count)
		return err
	}
	cells, err := r.store.Read(q, key)
	p.add(table.Row{Key: key, Cells: cells})
	return err
}

// Scan returns a page of rows.
func (r *Replica) Scan(ctx context.Context, wait time.Duration, scan native.Scan) (native.ScanReply, error) {
	var p page
	var next []byte
	err := r.query(ctx, wait, scan.Table, scan.Slice, scan.Freshness, func(config *config, q lsm.Query) error {
		if p, next = (page{}), nil; !config.ring.Covers(r.group, scan.Span) {
			return config.wrongGroup()
		}
		if err := q.Def.CheckFilters(scan.Where); err != nil {
			return err
		}
		index, err := r.usableIndex(q.Def, scan.Where)
		if err != nil {
			return err
		}
		return r.store.Search(q, scan.Where, index, scan.Span, scan.From, func(row table.Row, matches bool) bool {
			switch {
			case p.full() || scan.MaxRows > 0 && len(p.rows) == scan.MaxRows:
				next = row.Key
			case matches:
				p.add(row)
			default:
				p.rejected++
			}
			return next == nil
		})
	})
	return native.ScanReply{Rows: p.rows, Next: next, Stamp: table.Stamp(r.visibleStamp.Load())}, err
}
