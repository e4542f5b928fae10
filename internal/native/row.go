package native

import (
	"context"
	"fmt"

	"github.com/acazoo/acazoo/internal/gen/acazoo"
	"github.com/acazoo/acazoo/table"
)

// MaxRowReads limits the reads of one RowAccess.
const MaxRowReads = 4

// RowAccess is writes and then reads, all for one key. The mutations are one atomic write, and any
// of them may have conditions.
type RowAccess struct {
	Key       []byte
	Mutations []table.Mutation
	// Image, if set, replaces the row in the table of the last mutation.
	Image []byte
	Reads []RowRead
	// Repeatable tells a router that the write may be applied twice, which can save a round trip.
	Repeatable bool
}

// RowRead asks for a slice, for the number of its columns, or for the image of the whole row.
type RowRead struct {
	Table        table.Name
	Slice        table.Slice
	Count, Image bool
}

// RowResult answers a RowRead.
type RowResult struct {
	Cells []table.Cell
	Count int
	Image []byte
}

// RowReply answers a RowAccess.
type RowReply struct {
	WriteReply
	Results []RowResult
}

// AccessRow implements Service.
func (r *Remote) AccessRow(ctx context.Context, target Target, once Once, a RowAccess) (RowReply, error) {
	lane := r.reads
	if len(a.Mutations) > 0 {
		lane = r.writes
	}
	reply, err := acazoo.NewAcazooClient(lane).AccessRow(ctx, &acazoo.RowRequest{
		Target: toTarget(target), Once: toOnce(once), Key: a.Key, Mutations: toList(a.Mutations, toMutation), Image: a.Image,
		Reads: toList(a.Reads, func(r *RowRead) acazoo.RowRead {
			return acazoo.RowRead{Table: toName(r.Table), Slice: toSlice(r.Slice), Count: r.Count, Image: r.Image}
		}),
	})
	if err == nil && len(reply.Results) != len(a.Reads) {
		err = fmt.Errorf("it sent %d results for %d reads", len(reply.Results), len(a.Reads))
	}
	if err != nil {
		return RowReply{}, fromException(err)
	}
	return RowReply{fromWriteReply(reply.Written), fromList(reply.Results, func(r *acazoo.RowAnswer) RowResult {
		return RowResult{fromList(r.Cells, fromCell), int(r.Count), r.Image}
	})}, nil
}

func (h handler) AccessRow(ctx context.Context, r *acazoo.RowRequest) (*acazoo.RowReply, error) {
	once, err := fromOnce(r.Once)
	if err != nil {
		return nil, toException(err)
	}
	reply, err := h.service.AccessRow(ctx, fromTarget(r.Target), once, RowAccess{
		Key: r.Key, Mutations: fromList(r.Mutations, fromMutation), Image: r.Image,
		Reads: fromList(r.Reads, func(r *acazoo.RowRead) RowRead {
			return RowRead{fromName(r.Table), fromSlice(r.Slice), r.Count, r.Image}
		}),
	})
	return &acazoo.RowReply{Written: toWriteReply(reply.WriteReply), Results: toList(reply.Results, func(r *RowResult) acazoo.RowAnswer {
		return acazoo.RowAnswer{Cells: toList(r.Cells, toCell), Count: toCount(r.Count), Image: r.Image}
	})}, toWriteException(err)
}
