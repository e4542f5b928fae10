package replica

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/table"
)

// maxImageLead is how far the stamps of an image may be ahead of the clock. The group's own go on from them.
const maxImageLead = time.Minute

// AccessRow makes a write and then reads, all for one key. Each read sees what the one before has.
func (r *Replica) AccessRow(ctx context.Context, wait time.Duration, once native.Once, a native.RowAccess) (reply native.RowReply, err error) {
	switch {
	case slices.ContainsFunc(a.Mutations, func(m table.Mutation) bool { return !bytes.Equal(m.Key, a.Key) }):
		return reply, table.Invalidf("the mutations must all have the request's key")
	case len(a.Reads) > native.MaxRowReads || len(a.Image) > 0 && len(a.Mutations) == 0:
		return reply, table.Invalidf("a request may have %d reads, and needs a mutation for an image", native.MaxRowReads)
	case len(a.Mutations) > 0:
		if reply.WriteReply, err = r.write(ctx, wait, once, a.Mutations, 1, a.Image); err != nil {
			return reply, err
		}
	}
	reply.Results = make([]native.RowResult, len(a.Reads))
	for i := 0; i < len(a.Reads) && err == nil; i++ {
		read, result := a.Reads[i], &reply.Results[i]
		// The read before may have seen part of what is being applied. This one must see the rest.
		freshness := native.Freshness{Timeline: i > 0, AtLeast: table.Stamp(r.visibleStamp.Load())}
		err = r.query(ctx, wait, read.Table, read.Slice, freshness, func(config *config, q lsm.Query) error {
			switch err := q.Def.CheckKey(a.Key); {
			case !r.owns(config, a.Key):
				return config.wrongGroup()
			case err != nil:
				return err
			case read.Image:
				result.Image, err = r.store.Image(q.Def, a.Key, q.MaxBytes)
				return err
			case read.Count:
				result.Count, err = r.store.Count(q, a.Key)
				return err
			default:
				result.Cells, err = r.store.Read(q, a.Key)
				return err
			}
		})
	}
	if errors.Is(err, fault.ErrUnavailable) && len(a.Mutations) > 0 {
		err = fmt.Errorf("the write is made, but not the reads: %s", err.Error()) // so it is in doubt, and is sent again
	}
	return reply, err
}

func (r *Replica) appendImage(c command, def *table.Def, key, image []byte) (command, error) {
	c, latest, err := lsm.AppendReplacement(c, r.partitioner, def, key, image)
	switch {
	case err != nil || len(c) > maxWriteBytes-native.MaxPageBytes:
		return nil, table.Invalidf("the image of the row is damaged, or too large")
	case latest > max(table.Stamp(r.clock().Add(maxImageLead).UnixMicro()), r.now()):
		return nil, table.Invalidf("the row was written by a clock that is over %v ahead of this site's: set the clocks", maxImageLead)
	}
	c.setStamp(latest + 1)
	return c, nil
}
