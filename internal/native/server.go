package native

import (
	"context"
	"encoding/json"
	"log/slog"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/acazoo/acazoo/internal/gen/acazoo"
	"github.com/acazoo/acazoo/internal/rpc"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// NewServer returns a server that offers the service over Thrift.
func NewServer(service Service, logger *slog.Logger) *rpc.Server {
	processor := acazoo.NewAcazooProcessor(handler{service})
	options := rpc.ServerOptions{MaxFrameBytes: MaxFrameBytes, Pipelined: true, Logger: logger}
	return rpc.NewServer(func() thrift.TProcessor { return processor }, options)
}

type handler struct {
	service Service
}

func (h handler) Write(ctx context.Context, r *acazoo.WriteRequest) (*acazoo.WriteReply, error) {
	once, err := fromOnce(r.Once)
	if err != nil {
		return nil, toException(err)
	}
	stamp, err := h.service.Write(ctx, fromTarget(r.Target), once, fromList(r.Mutations, fromMutation))
	return &acazoo.WriteReply{Stamp: int64(stamp)}, toWriteException(err)
}

func (h handler) Read(ctx context.Context, r *acazoo.ReadRequest) (*acazoo.ReadReply, error) {
	reply, err := h.service.Read(ctx, fromTarget(r.Target), Read{Table: fromName(r.Table), Key: r.Key, Slice: fromSlice(r.Slice)})
	return &acazoo.ReadReply{Cells: toList(reply.Cells, toCell), Stamp: int64(reply.Stamp)}, toException(err)
}

func (h handler) Scan(ctx context.Context, r *acazoo.ScanRequest) (*acazoo.ScanReply, error) {
	reply, err := h.service.Scan(ctx, fromTarget(r.Target), Scan{
		Table: fromName(r.Table), Slice: fromSlice(r.Slice), From: r.FromKey, MaxRows: int(r.MaxRows),
		Span: ring.Range{Start: ring.Token(r.StartToken), End: ring.Token(r.EndToken)},
	})
	return &acazoo.ScanReply{Rows: toList(reply.Rows, toRow), NextKey: reply.Next, Stamp: int64(reply.Stamp)}, toException(err)
}

func (h handler) Schema(ctx context.Context, target *acazoo.Target) ([]byte, error) {
	return toJSON(h.service.Schema(ctx, fromTarget(target)))
}

func (h handler) Alter(ctx context.Context, target *acazoo.Target, o *acazoo.Once, encoded []byte) (*acazoo.WriteReply, error) {
	once, err := fromOnce(o)
	if err != nil {
		return nil, toException(err)
	}
	var change table.Change
	if err := json.Unmarshal(encoded, &change); err != nil {
		return nil, toException(table.Invalidf("schema change: %v", err))
	}
	stamp, err := h.service.Alter(ctx, fromTarget(target), once, change)
	return &acazoo.WriteReply{Stamp: int64(stamp)}, toWriteException(err)
}

func (h handler) Describe(ctx context.Context) ([]byte, error) {
	return toJSON(h.service.Describe(ctx))
}

func (h handler) Status(ctx context.Context) ([]*acazoo.ReplicaStatus, error) {
	statuses, err := h.service.Status(ctx)
	return toList(statuses, toStatus), toException(err)
}

func (h handler) CheckLeader(ctx context.Context, target *acazoo.Target, suspect string) (*acazoo.ReplicaStatus, error) {
	status, err := h.service.CheckLeader(ctx, fromTarget(target), suspect)
	return new(toStatus(&status)), toException(err)
}

func (h handler) Handover(ctx context.Context, target *acazoo.Target, successor string) error {
	return toException(h.service.Handover(ctx, fromTarget(target), successor))
}

func toJSON(value any, err error) ([]byte, error) {
	if err != nil {
		return nil, toException(err)
	}
	encoded, err := json.Marshal(value)
	return encoded, toException(err)
}
