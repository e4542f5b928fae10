package replica

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// An atomic batch commits in one group, as one entry: that group's own
// mutations, and a record of the others. Whoever leads takes those to their
// groups, as often as it takes, and then deletes the record.

const batchPrefix = "batch/"

func batchKey(id native.RequestID) []byte { return append([]byte(batchPrefix), id[:]...) }

// BeginBatch commits an atomic batch, whose id is that of the request.
func (r *Replica) BeginBatch(ctx context.Context, wait time.Duration, once native.Once, mutations []table.Mutation) (native.WriteReply, error) {
	if _, err := native.WriteBytes(mutations); err != nil {
		return native.WriteReply{}, err
	}
	outcome, _, err := r.submitWrite(ctx, wait, once, mutations, func(config *config) (command, error) {
		if len(mutations) > 0 && !r.owns(config, mutations[0].Key) {
			return nil, config.wrongGroup()
		}
		if err := r.checkSpace(); err != nil {
			return nil, err
		}
		var own []table.Mutation
		var defs, otherDefs []*table.Def
		others, now := native.BatchPart{ConfigVersion: config.Version}, table.At(int64(r.now()))
		for _, m := range mutations {
			def, err := native.CheckMutation(config.Schema, &m, len(mutations))
			if err == nil {
				err = native.CheckAtomic(def, &m)
			}
			switch {
			case err != nil:
				return nil, err
			case r.owns(config, m.Key):
				own, defs = append(own, m), append(defs, def)
			default:
				others.Add(native.Timed(m, now), def.ID)
				otherDefs = append(otherDefs, def)
			}
		}
		if len(others.Mutations) == 0 {
			return r.appendUpdates(newCommand(kindWrite, once.ID, 0), defs, own)
		}
		// Once the batch is committed, it is too late to find a part too large.
		if _, err := r.appendUpdates(newCommand(kindWrite, once.ID, 0), otherDefs, others.Mutations); err != nil {
			return nil, err
		}
		record, err := others.Encode()
		if len(record) > native.MaxValueBytes {
			err = table.Invalidf("the batch has over %d MiB for other groups: split it", native.MaxValueBytes>>20)
		}
		if err != nil {
			return nil, err
		}
		return r.appendUpdates(newRecordCommand(kindRecord, once.ID, batchKey(once.ID), record), defs, own)
	})
	return native.WriteReply{Stamp: outcome.stamp}, err
}

// UnfinishedBatch returns what other groups may still lack of a batch. It is
// empty if the batch is finished.
func (r *Replica) UnfinishedBatch(id native.RequestID) (native.BatchPart, error) {
	record, err := r.record(batchKey(id))
	if record == nil {
		return native.BatchPart{}, err
	}
	return native.DecodeBatchPart(record)
}

// UnfinishedBatches returns their ids, and their size in all.
func (r *Replica) UnfinishedBatches() (ids []native.RequestID, bytes int, err error) {
	err = r.store.Records([]byte(batchPrefix), func(key, value []byte) error {
		if len(key) != len(batchPrefix)+idBytes {
			return errors.New("damaged batch record")
		}
		ids, bytes = append(ids, native.RequestID(key[len(batchPrefix):])), bytes+len(key)+len(value)
		return nil
	})
	return ids, bytes, err
}

// FinishBatch records that every group has its part of a batch.
func (r *Replica) FinishBatch(ctx context.Context, batch native.RequestID) error {
	return r.submitOwn(ctx, rowSet{}, func(_ *config, id native.RequestID) (command, error) {
		return newRecordCommand(kindRecord, id, batchKey(batch), nil), nil
	})
}

// WritePart applies this group's part of a batch that another has committed.
func (r *Replica) WritePart(ctx context.Context, part native.BatchPart) error {
	size, err := native.WriteBytes(part.Mutations)
	if err != nil {
		return err
	}
	return r.submitOwn(ctx, rowsOf(part.Mutations), func(config *config, id native.RequestID) (command, error) {
		var mutations []table.Mutation
		var defs []*table.Def
		for i, m := range part.Mutations {
			if config.Version < part.ConfigVersion || !r.owns(config, m.Key) {
				return nil, config.wrongGroup()
			}
			def, err := config.Schema.Table(m.Table)
			if err != nil || def.ID != part.Tables[i] {
				continue // dropped or truncated, along with the rest of the batch's rows in it
			}
			// Like rows that are already stored, it need not suit validators that came later.
			lenient := *def
			lenient.KeyType, lenient.ValueType, lenient.Columns = table.Type{}, table.Type{}, nil
			if err := cmp.Or(native.CheckAtomic(def, &m), lenient.CheckMutation(&m)); err != nil {
				return nil, err
			}
			mutations, defs = append(mutations, m), append(defs, def)
		}
		return r.appendUpdates(newCommand(kindWrite, id, size), defs, mutations)
	})
}

// EachBatch visits the unfinished batches of a store's records, each as the payload of a native.StepBatch.
func EachBatch(records func(prefix []byte, visit func(key, value []byte) error) error, visit func(payload []byte) error) error {
	return records([]byte(batchPrefix), func(key, value []byte) error { return visit(slices.Concat(key[len(batchPrefix):], value)) })
}
