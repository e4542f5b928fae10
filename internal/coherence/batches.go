package coherence

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/internal/sites"
	"github.com/acazoo/acazoo/table"
)

// An atomic batch is first stored whole at its site, with all its timestamps set. Its rows are
// then written as often as it takes, and at last the record is deleted.
const (
	// leftoverInterval is how often a site looks for records that nobody is driving.
	leftoverInterval = 2 * time.Second
	maxRecordBytes   = 8 << 20
)

var batchColumn = []byte("batch")

// WriteAtomic implements route.Rows.
func (r *Rows) WriteAtomic(ctx context.Context, mutations []table.Mutation) error {
	defs, err := r.check(ctx, mutations)
	var batch native.BatchPart
	now := table.At(time.Now().UnixMicro())
	for i := 0; i < len(defs) && err == nil; i++ {
		err = native.CheckAtomic(defs[i], &mutations[i])
		batch.Add(native.Timed(mutations[i], now), defs[i].ID)
	}
	if err != nil || len(mutations) == 0 {
		return err
	}
	if !slices.ContainsFunc(mutations, func(m table.Mutation) bool { return !bytes.Equal(m.Key, mutations[0].Key) }) {
		_, err := r.WriteRow(ctx, mutations, nil)
		return err
	}
	record, err := batch.Encode()
	if err != nil || len(record) > maxRecordBytes {
		return cmp.Or(err, table.Invalidf("an atomic batch across sites may have %d MiB: split it", maxRecordBytes>>20))
	}
	id := []byte(rand.Text())
	if _, err := r.Local.Write(ctx, []table.Mutation{{Table: sites.Batches, Key: id, Puts: []table.Put{{Name: batchColumn, Value: record}}}}); err != nil {
		return err
	}
	if err := r.completeBatch(ctx, id, batch); err != nil {
		return fmt.Errorf("%w: %w: %s", fault.ErrUnknownOutcome, fault.ErrUnfinished, err.Error())
	}
	return nil
}

func (r *Rows) completeBatch(ctx context.Context, id []byte, batch native.BatchPart) error {
	schema, newest := r.Local.Cluster().Schema, slices.Max(batch.Tables)
	if schema.LastID < newest {
		schema = r.Local.Schema(ctx)
	}
	if schema.LastID < newest { // a table that is not known yet would pass for a dropped one
		return native.Unavailablef("the batch has a newer schema than this node")
	}
	var mutations []table.Mutation
	for i, m := range batch.Mutations {
		if def, err := schema.Table(m.Table); err == nil && def.ID == batch.Tables[i] { // or it has been dropped
			mutations = append(mutations, m)
		}
	}
	if _, err := r.Write(ctx, mutations); err != nil {
		return err
	}
	r.Later(r.Site, table.Mutation{Table: sites.Batches, Key: id, Deletes: []table.Delete{{}}})
	return nil
}

// CompleteBatches drives the site's leftover ones until ctx ends. What fails is tried again.
func (r *Rows) CompleteBatches(ctx context.Context) {
	for pause.For(ctx, leftoverInterval) == nil {
		var drivers errgroup.Group
		drivers.SetLimit(4)
		for row, err := range r.Local.Scan(ctx, native.Scan{Table: sites.Batches}) {
			if err != nil || len(row.Cells) == 0 || time.Since(time.UnixMicro(int64(row.Cells[0].Version))).Abs() < leftoverInterval {
				continue
			}
			if batch, err := native.DecodeBatchPart(row.Cells[0].Value); err == nil && len(batch.Tables) > 0 {
				drivers.Go(func() error { return r.completeBatch(ctx, row.Key, batch) })
			}
		}
		_ = drivers.Wait()
	}
}
