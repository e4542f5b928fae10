package coherence

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/sites"
	"github.com/acazoo/acazoo/table"
)

// maxRowsAtOnce bounds the rows of one call that are under way.
const maxRowsAtOnce = 128

// Read implements route.Rows. Timeline reads are linearizable too.
func (r *Rows) Read(ctx context.Context, read native.Read, maxBytes int) ([]table.Row, error) {
	rows := make([]table.Row, len(read.Keys))
	var size atomic.Int64
	return rows, r.readEach(ctx, read, func(i int, result native.RowResult) error {
		if rows[i] = (table.Row{Key: read.Keys[i], Cells: result.Cells}); size.Add(int64(native.RowBytes(rows[i]))) > int64(maxBytes) && maxBytes > 0 {
			return table.Invalidf("%w: it has passed %d bytes", fault.ErrReplyTooLarge, maxBytes)
		}
		return nil
	})
}

// Count implements route.Rows.
func (r *Rows) Count(ctx context.Context, read native.Read) ([]int, error) {
	counts := make([]int, len(read.Keys))
	read.Count = true
	return counts, r.readEach(ctx, read, func(i int, result native.RowResult) error { counts[i] = result.Count; return nil })
}

func (r *Rows) readEach(ctx context.Context, read native.Read, take func(int, native.RowResult) error) error {
	one := func(ctx context.Context, i int) error {
		result, err := r.ReadRow(ctx, read.Keys[i], native.RowRead{Table: read.Table, Slice: read.Slice, Count: read.Count}, nil)
		return cmp.Or(err, take(i, result))
	}
	switch len(read.Keys) {
	case 0:
		_, err := r.Local.Read(ctx, read, 0) // which checks the rest
		return err
	case 1:
		return one(ctx, 0)
	}
	readers, running := errgroup.WithContext(ctx)
	readers.SetLimit(maxRowsAtOnce)
	for i := range read.Keys {
		readers.Go(func() error { return one(running, i) })
	}
	return readers.Wait()
}

// Scan implements route.Rows.
func (r *Rows) Scan(context.Context, native.Scan) iter.Seq2[table.Row, error] {
	return func(yield func(table.Row, error) bool) {
		yield(table.Row{}, table.Invalidf("scans (get_range_slices, get_paged_slice, get_indexed_slices, describe_splits) "+
			"cannot be made coherent across sites: read rows by their keys"))
	}
}

// Write implements route.Rows. It is atomic for each key.
func (r *Rows) Write(ctx context.Context, mutations []table.Mutation) (native.WriteReply, error) {
	byKey := map[string][]table.Mutation{}
	for _, m := range mutations {
		byKey[string(m.Key)] = append(byKey[string(m.Key)], m)
	}
	if len(byKey) == 1 {
		return r.WriteRow(ctx, mutations, nil)
	}
	if _, err := r.check(ctx, mutations); err != nil {
		return native.WriteReply{}, err
	}
	var writers errgroup.Group
	var failed, touched atomic.Bool
	writers.SetLimit(maxRowsAtOnce)
	for _, part := range byKey {
		if failed.Load() {
			break
		}
		writers.Go(func() error {
			_, err := r.WriteRow(ctx, part, nil)
			failed.CompareAndSwap(false, err != nil)
			touched.CompareAndSwap(false, err == nil || errors.Is(err, fault.ErrUnknownOutcome))
			return err
		})
	}
	err := writers.Wait()
	if err != nil && touched.Load() {
		err = fmt.Errorf("%w: part of the batch may have been written: %s", fault.ErrUnknownOutcome, err.Error())
	}
	return native.WriteReply{}, err
}

// check returns the table of each mutation of a batch.
func (r *Rows) check(ctx context.Context, mutations []table.Mutation) (defs []*table.Def, err error) {
	if _, err := native.WriteBytes(mutations); err != nil {
		return nil, err
	}
	for i, m := range mutations {
		def, err := r.Local.Table(ctx, m.Table)
		if err = cmp.Or(err, sites.CheckUsers(m.Table.Keyspace)); err == nil {
			def, err = native.CheckMutation(r.Local.Cluster().Schema, &mutations[i], len(mutations))
		}
		if defs = append(defs, def); err != nil {
			return nil, err
		}
	}
	return defs, nil
}
