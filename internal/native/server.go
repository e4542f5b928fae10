package native

import (
	"context"
	"log/slog"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/acazoo/acazoo/internal/auth"
	"github.com/acazoo/acazoo/internal/gen/acazoo"
	"github.com/acazoo/acazoo/internal/rpc"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// NewServer returns a server that offers the service over Thrift. If users is nil,
// anyone may do anything.
func NewServer(service Service, users *auth.Users, observer rpc.Observer, logger *slog.Logger) *rpc.Server {
	if users == nil {
		shared := acazoo.NewAcazooProcessor(handler{managerHandler{service}, service, nil})
		return newServer(func() thrift.TProcessor { return shared }, false, observer, logger)
	}
	return newServer(func() thrift.TProcessor {
		g := &guard{service: service, users: users}
		return acazoo.NewAcazooProcessor(handler{managerHandler{g}, g, g})
	}, true, observer, logger)
}

func newServer(newProcessor func() thrift.TProcessor, needsLogin bool, observer rpc.Observer, logger *slog.Logger) *rpc.Server {
	return rpc.NewServer(newProcessor, rpc.ServerOptions{MaxFrameBytes: MaxFrameBytes, Pipelined: true, NeedsLogin: needsLogin, Observer: observer, Logger: logger})
}

type handler struct {
	managerHandler
	service Service
	guard   *guard
}

func (h handler) Login(ctx context.Context, user, password string) error {
	if h.guard == nil {
		return nil
	}
	return toException(h.guard.login(ctx, user, password))
}

func (h handler) Write(ctx context.Context, r *acazoo.WriteRequest) (*acazoo.WriteReply, error) {
	once, err := fromOnce(r.Once)
	if err != nil {
		return nil, toException(err)
	}
	write := h.service.Write
	if r.Atomic {
		write = h.service.WriteAtomic
	}
	reply, err := write(ctx, fromTarget(r.Target), once, fromList(r.Mutations, fromMutation))
	return toWriteReply(reply), toWriteException(err)
}

func (h handler) WritePart(ctx context.Context, target *acazoo.Target, p *acazoo.BatchPart) error {
	part, err := fromBatchPart(p)
	if err == nil {
		err = h.service.WritePart(ctx, fromTarget(target), part)
	}
	return toException(err)
}

func (h handler) Read(ctx context.Context, r *acazoo.ReadRequest) (*acazoo.ReadReply, error) {
	reply, err := h.service.Read(ctx, fromTarget(r.Target), Read{
		Table: fromName(r.Table), Keys: r.Keys, Slice: fromSlice(r.Slice), Count: r.Count, Freshness: fromFreshness(r.Timeline),
	})
	return &acazoo.ReadReply{Rows: toList(reply.Rows, toRow), Counts: numbers[int32](reply.Counts), Stamp: int64(reply.Stamp)}, toException(err)
}

func (h handler) Scan(ctx context.Context, r *acazoo.ScanRequest) (*acazoo.ScanReply, error) {
	reply, err := h.service.Scan(ctx, fromTarget(r.Target), Scan{
		Table: fromName(r.Table), Slice: fromSlice(r.Slice), From: r.FromKey, Where: fromList(r.Filters, fromFilter), MaxRows: int(r.MaxRows),
		Span: ring.Range{Start: ring.Token(r.StartToken), End: ring.Token(r.EndToken)}, Freshness: fromFreshness(r.Timeline),
	})
	return &acazoo.ScanReply{Rows: toList(reply.Rows, toRow), NextKey: reply.Next, Stamp: int64(reply.Stamp)}, toException(err)
}

func (h handler) ConfigVersion(ctx context.Context, target *acazoo.Target, atLeast int64) (int64, error) {
	version, err := h.service.ConfigVersion(ctx, fromTarget(target), uint64(atLeast))
	return int64(version), toException(err)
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

func (h handler) Events(ctx context.Context, after int64) ([]*acazoo.Event, error) {
	events, err := h.service.Events(ctx, uint64(after))
	return toList(events, toEvent), toException(err)
}

func (h handler) Compact(ctx context.Context, target *acazoo.Target) error {
	return toException(h.service.Compact(ctx, fromTarget(target)))
}

func (h handler) Mark(ctx context.Context, target *acazoo.Target) (int64, error) {
	stamp, err := h.service.Mark(ctx, fromTarget(target))
	return int64(stamp), toException(err)
}

func (h handler) Digests(ctx context.Context, target *acazoo.Target, mark int64) ([]*acazoo.Digest, error) {
	digests, err := h.service.Digests(ctx, fromTarget(target), table.Stamp(mark))
	return toList(digests, toDigest), toException(err)
}
