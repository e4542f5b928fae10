package replica

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

// maxWriteBytes lets an entry fit a reply too, with a stamp for each of its updates.
const maxWriteBytes = zab.MaxEntryBytes - 1<<10

// Write commits the mutations as one entry.
func (r *Replica) Write(ctx context.Context, wait time.Duration, once native.Once, mutations []table.Mutation) (native.WriteReply, error) {
	return r.write(ctx, wait, once, mutations, len(mutations), nil)
}

// write takes conditions only if the mutations are for one row. An image replaces that in the last one's table.
func (r *Replica) write(ctx context.Context, wait time.Duration, once native.Once, mutations []table.Mutation, rows int, image []byte) (native.WriteReply, error) {
	size, err := native.WriteBytes(mutations)
	if err != nil {
		return native.WriteReply{}, err
	}
	var current []table.Cell
	outcome, repeat, err := r.submitWrite(ctx, wait, once, mutations, func(config *config) (c command, err error) {
		defs, err := r.check(config, mutations, rows)
		if err = cmp.Or(err, r.checkSpace()); err != nil {
			return nil, err
		}
		if slices.ContainsFunc(mutations, func(m table.Mutation) bool { return len(m.If) > 0 || len(m.Adds) > 0 }) {
			c, current, err = r.decide(once.ID, size, rowsOf(mutations), defs, mutations)
		} else {
			c, err = r.appendUpdates(newCommand(kindWrite, once.ID, size), defs, mutations)
		}
		if err == nil && len(image) > 0 && c.kind() != kindRejected {
			return r.appendImage(c, defs[len(defs)-1], mutations[0].Key, image)
		}
		return c, err
	})
	if err != nil {
		return native.WriteReply{}, err
	}
	reply := native.WriteReply{Stamp: outcome.stamp, Rejected: outcome.kind == kindRejected, Count: outcome.count}
	if reply.Rejected && repeat && rows == 1 {
		// What the first attempt saw is not kept, so show what is committed now.
		m := &mutations[0]
		for i := range mutations {
			if len(mutations[i].If) > 0 {
				m = &mutations[i]
			}
		}
		err = r.query(ctx, wait, m.Table, table.Slice{}, native.Freshness{}, func(_ *config, q lsm.Query) (err error) {
			if err = q.Def.CheckMutation(m); err == nil {
				view := r.viewOf(q.Def, m.Key, nil)
				_, err = view.judge(m.If)
				current = view.current()
			}
			return err
		})
	}
	if reply.Rejected {
		reply.Current = current
	}
	return reply, err
}

// check returns the table of each mutation, if all are valid and belong to this group.
func (r *Replica) check(config *config, mutations []table.Mutation, rows int) ([]*table.Def, error) {
	defs := make([]*table.Def, len(mutations))
	for i := range mutations {
		m := &mutations[i]
		if !r.owns(config, m.Key) {
			return nil, config.wrongGroup()
		}
		var err error
		if defs[i], err = native.CheckMutation(config.Schema, m, rows); err != nil {
			return nil, err
		}
	}
	return defs, nil
}

func (r *Replica) appendUpdates(c command, defs []*table.Def, mutations []table.Mutation) (command, error) {
	for i := 0; i < len(mutations) && len(c) <= maxWriteBytes; i++ {
		c = lsm.AppendUpdate(c, r.partitioner, defs[i], &mutations[i])
	}
	if len(c)+row.StampSize*3*len(mutations) > maxWriteBytes {
		return nil, table.Invalidf("the write is over the limit of %d MiB: split it", zab.MaxEntryBytes>>20)
	}
	return c, nil
}
