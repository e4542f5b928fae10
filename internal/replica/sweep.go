package replica

import (
	"cmp"
	"context"
	"encoding/json"
	"time"

	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/table"
)

// quietSteps is how many steps that find nothing may go unrecorded.
const quietSteps = 64

var sweepKey = []byte("sweep")

// sweepProgress is replicated, so that a pass goes on under the next leader.
type sweepProgress struct {
	// Table and Cursor are where the pass has got to. Between passes Table is zero.
	Table  table.ID `json:"table,omitempty"`
	Cursor []byte   `json:"cursor,omitempty"`
	// Ended is when the last pass did.
	Ended table.Stamp `json:"ended,omitempty"`
}

// Sweep reclaims expired cells, old tombstones and stale index entries, whenever
// this member leads, until ctx ends. The leader finds them, and every replica
// removes them at the same place in the log.
func (r *Replica) Sweep(ctx context.Context, interval time.Duration, bytesPerSecond int64) {
	started := r.now()
	r.WhileLeading(ctx, "sweeping", func(ctx context.Context) error {
		var progress sweepProgress
		record, err := r.record(sweepKey)
		if record != nil {
			err = json.Unmarshal(record, &progress)
		}
		if err == nil && progress.Table == 0 {
			if progress.Ended == 0 {
				progress.Ended = started
			}
			err = pause.For(ctx, interval-time.Duration(r.now()-progress.Ended)*time.Microsecond)
		}
		if err != nil {
			return err
		}
		return r.sweepPass(ctx, progress, bytesPerSecond)
	})
}

func (r *Replica) sweepPass(ctx context.Context, progress sweepProgress, bytesPerSecond int64) error {
	for quiet := 0; ; quiet++ {
		config := r.config.Load()
		if config.moves(r.group) { // rows may be incomplete, and a move's tail takes no sweeps
			select {
			case <-config.replaced:
				continue
			case <-ctx.Done():
				return ctx.Err()
			}
		}
		updates, err := r.sweepStep(config, &progress)
		if err != nil {
			return err
		}
		if len(updates) > 0 || quiet >= quietSteps || progress.Table == 0 {
			record, err := json.Marshal(progress)
			if err == nil {
				err = r.commitStep(ctx, config, kindSweep, sweepKey, record, updates)
			}
			if quiet = 0; err != nil || progress.Table == 0 {
				return err
			}
		}
		if progress.Cursor != nil { // the last step of a table is a short one
			err = awaitStep(ctx, bytesPerSecond)
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
	}
}

// sweepStep reads on from progress, and advances it.
func (r *Replica) sweepStep(config *config, progress *sweepProgress) (updates []byte, err error) {
	for _, def := range config.tables() {
		if def.ID < progress.Table {
			continue
		}
		if def.ID > progress.Table {
			*progress = sweepProgress{Table: def.ID}
		}
		if updates, progress.Cursor, err = r.store.AppendSweep(nil, def, progress.Cursor, r.now(), stepBytes); progress.Cursor == nil {
			progress.Table++
		}
		return updates, err
	}
	*progress = sweepProgress{Ended: r.now()}
	return nil, nil
}
