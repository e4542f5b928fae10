package replica

import (
	"bytes"
	"context"
	"encoding/binary"

	"github.com/acazoo/acazoo/table"
)

// indexBytesPerSecond is how fast a build reads a table.
const indexBytesPerSecond = 32 << 20

// An index's record says how far it is built: a mark, and then the cursor.
const (
	indexBuilding = 1
	indexBuilt    = 2
)

func indexKey(id table.ID) []byte { return binary.BigEndian.AppendUint32([]byte("index/"), uint32(id)) }

func isBuilt(record []byte) bool { return bytes.Equal(record, []byte{indexBuilt}) }

// usableIndex returns a complete index that serves one of the filters, or nil.
func (r *Replica) usableIndex(def *table.Def, filters []table.Filter) (*table.Index, error) {
	for _, f := range filters {
		if index := def.IndexOn(f.Name); index != nil && f.Operator == table.Equal {
			if record, err := r.record(indexKey(index.ID)); err != nil || isBuilt(record) {
				return index, err
			}
		}
	}
	return nil, nil
}

// BuildIndexes adds the rows that predate an index to it, whenever this member
// leads, until ctx ends. Later writes bring their own entries.
func (r *Replica) BuildIndexes(ctx context.Context) {
	r.WhileLeading(ctx, "building an index", func(ctx context.Context) error {
		config, err := r.settledConfig(ctx)
		if err != nil {
			return err
		}
		for _, def := range config.tables() {
			for _, column := range def.Columns {
				if column.Index != nil && err == nil {
					err = r.buildIndex(ctx, config, def, column.Index)
				}
			}
		}
		if err == nil {
			select {
			case <-config.replaced:
			case <-ctx.Done():
			}
		}
		return err
	})
}

func (r *Replica) buildIndex(ctx context.Context, config *config, def *table.Def, index *table.Index) error {
	record, err := r.record(indexKey(index.ID))
	for err == nil && !isBuilt(record) {
		var updates, cursor []byte
		if len(record) > 0 {
			cursor = record[1:]
		}
		if updates, cursor, err = r.store.AppendIndexEntries(nil, def, index, cursor, r.now(), stepBytes); err != nil {
			return err
		}
		if record = append([]byte{indexBuilding}, cursor...); cursor == nil {
			record = []byte{indexBuilt}
		}
		if err = r.commitStep(ctx, config, kindRecord, indexKey(index.ID), record, updates); err == nil && cursor != nil {
			err = awaitStep(ctx, indexBytesPerSecond)
		}
	}
	return err
}
