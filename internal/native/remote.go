package native

import (
	"context"

	"github.com/acazoo/acazoo/internal/events"
	"github.com/acazoo/acazoo/internal/gen/acazoo"
	"github.com/acazoo/acazoo/internal/rpc"
	"github.com/acazoo/acazoo/table"
)

// Remote is the Service of another process. It keeps a connection for each kind
// of call, so that neither stalled writes nor large pages hold up reads.
type Remote struct {
	writes, reads, bulk, others *rpc.Redialer
}

// NewRemote returns the Service at an address. It connects when it is first used.
func NewRemote(address string, credentials Credentials) *Remote {
	lane := func() *rpc.Redialer {
		return rpc.NewRedialer(func(ctx context.Context) (*rpc.Conn, error) { return credentials.dial(ctx, address) })
	}
	return &Remote{lane(), lane(), lane(), lane()}
}

// Close closes the connections and fails the calls in progress.
func (r *Remote) Close() {
	r.writes.Close()
	r.reads.Close()
	r.bulk.Close()
	r.others.Close()
}

// Write implements Service.
func (r *Remote) Write(ctx context.Context, target Target, once Once, mutations []table.Mutation) (WriteReply, error) {
	return r.write(ctx, target, once, mutations, false)
}

// WriteAtomic implements Service.
func (r *Remote) WriteAtomic(ctx context.Context, target Target, once Once, mutations []table.Mutation) (WriteReply, error) {
	return r.write(ctx, target, once, mutations, true)
}

// WritePart implements Service. It does not share a connection with the writes
// that wait for it, which could fill that.
func (r *Remote) WritePart(ctx context.Context, target Target, part BatchPart) error {
	return fromException(acazoo.NewAcazooClient(r.others).WritePart(ctx, toTarget(target), toBatchPart(part)))
}

func (r *Remote) write(ctx context.Context, target Target, once Once, mutations []table.Mutation, atomic bool) (WriteReply, error) {
	reply, err := acazoo.NewAcazooClient(r.writes).Write(ctx, &acazoo.WriteRequest{
		Target: toTarget(target), Once: toOnce(once), Mutations: toList(mutations, toMutation), Atomic: atomic,
	})
	if err != nil {
		return WriteReply{}, fromException(err)
	}
	return fromWriteReply(reply), nil
}

// Read implements Service.
func (r *Remote) Read(ctx context.Context, target Target, read Read) (ReadReply, error) {
	reply, err := acazoo.NewAcazooClient(r.reads).Read(ctx, &acazoo.ReadRequest{
		Target: toTarget(target), Table: toName(read.Table), Keys: read.Keys, Slice: toSlice(read.Slice), Count: read.Count,
		Timeline: toFreshness(read.Freshness),
	})
	if err != nil {
		return ReadReply{}, fromException(err)
	}
	return ReadReply{Rows: fromList(reply.Rows, fromRow), Counts: numbers[int](reply.Counts), Stamp: table.Stamp(reply.Stamp)}, nil
}

// Scan implements Service.
func (r *Remote) Scan(ctx context.Context, target Target, scan Scan) (ScanReply, error) {
	reply, err := acazoo.NewAcazooClient(r.others).Scan(ctx, &acazoo.ScanRequest{
		Target: toTarget(target), Table: toName(scan.Table), Slice: toSlice(scan.Slice), Timeline: toFreshness(scan.Freshness),
		StartToken: []byte(scan.Span.Start), EndToken: []byte(scan.Span.End), FromKey: scan.From, MaxRows: toCount(scan.MaxRows),
		Filters: toList(scan.Where, toFilter),
	})
	if err != nil {
		return ScanReply{}, fromException(err)
	}
	return ScanReply{Rows: fromList(reply.Rows, fromRow), Next: reply.NextKey, Stamp: table.Stamp(reply.Stamp)}, nil
}

// ConfigVersion implements Service.
func (r *Remote) ConfigVersion(ctx context.Context, target Target, atLeast uint64) (uint64, error) {
	version, err := acazoo.NewAcazooClient(r.others).ConfigVersion(ctx, toTarget(target), int64(atLeast))
	return uint64(version), fromException(err)
}

// Status implements Service.
func (r *Remote) Status(ctx context.Context) ([]ReplicaStatus, error) {
	statuses, err := acazoo.NewAcazooClient(r.others).Status(ctx)
	return fromList(statuses, fromStatus), fromException(err)
}

// CheckLeader implements Service.
func (r *Remote) CheckLeader(ctx context.Context, target Target, suspect string) (ReplicaStatus, error) {
	status, err := acazoo.NewAcazooClient(r.others).CheckLeader(ctx, toTarget(target), suspect)
	if err != nil {
		return ReplicaStatus{}, fromException(err)
	}
	return fromStatus(status), nil
}

// Handover implements Service.
func (r *Remote) Handover(ctx context.Context, target Target, successor string) error {
	return fromException(acazoo.NewAcazooClient(r.others).Handover(ctx, toTarget(target), successor))
}

// Events implements Service.
func (r *Remote) Events(ctx context.Context, after uint64) ([]events.Event, error) {
	list, err := acazoo.NewAcazooClient(r.others).Events(ctx, int64(after))
	return fromList(list, fromEvent), fromException(err)
}

// Compact implements Service.
func (r *Remote) Compact(ctx context.Context, target Target) error {
	return fromException(acazoo.NewAcazooClient(r.others).Compact(ctx, toTarget(target)))
}

// Mark implements Service.
func (r *Remote) Mark(ctx context.Context, target Target) (table.Stamp, error) {
	stamp, err := acazoo.NewAcazooClient(r.others).Mark(ctx, toTarget(target))
	return table.Stamp(stamp), fromException(err)
}

// Digests implements Service.
func (r *Remote) Digests(ctx context.Context, target Target, mark table.Stamp) ([]Digest, error) {
	list, err := acazoo.NewAcazooClient(r.others).Digests(ctx, toTarget(target), int64(mark))
	return fromList(list, fromDigest), fromException(err)
}
