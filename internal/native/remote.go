package native

import (
	"context"
	"encoding/json"

	"github.com/acazoo/acazoo/internal/gen/acazoo"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/rpc"
	"github.com/acazoo/acazoo/table"
)

// Remote is the Service of another process. It keeps a connection for each kind
// of call, so that neither stalled writes nor large pages hold up reads.
type Remote struct {
	writes, reads, others *rpc.Redialer
}

// NewRemote returns the Service at an address. It connects when it is first used.
func NewRemote(address string) *Remote {
	lane := func() *rpc.Redialer { return rpc.NewRedialer(address, MaxFrameBytes) }
	return &Remote{lane(), lane(), lane()}
}

// Close closes the connections and fails the calls in progress.
func (r *Remote) Close() {
	r.writes.Close()
	r.reads.Close()
	r.others.Close()
}

// Write implements Service.
func (r *Remote) Write(ctx context.Context, target Target, once Once, mutations []table.Mutation) (table.Stamp, error) {
	return fromWriteReply(acazoo.NewAcazooClient(r.writes).Write(ctx, &acazoo.WriteRequest{
		Target: toTarget(target), Once: toOnce(once), Mutations: toList(mutations, toMutation),
	}))
}

// Read implements Service.
func (r *Remote) Read(ctx context.Context, target Target, read Read) (ReadReply, error) {
	reply, err := acazoo.NewAcazooClient(r.reads).Read(ctx, &acazoo.ReadRequest{
		Target: toTarget(target), Table: toName(read.Table), Key: read.Key, Slice: toSlice(read.Slice),
	})
	if err != nil {
		return ReadReply{}, fromException(err)
	}
	return ReadReply{Cells: fromList(reply.Cells, fromCell), Stamp: table.Stamp(reply.Stamp)}, nil
}

// Scan implements Service.
func (r *Remote) Scan(ctx context.Context, target Target, scan Scan) (ScanReply, error) {
	reply, err := acazoo.NewAcazooClient(r.others).Scan(ctx, &acazoo.ScanRequest{
		Target: toTarget(target), Table: toName(scan.Table), Slice: toSlice(scan.Slice),
		StartToken: []byte(scan.Span.Start), EndToken: []byte(scan.Span.End), FromKey: scan.From, MaxRows: toCount(scan.MaxRows),
	})
	if err != nil {
		return ScanReply{}, fromException(err)
	}
	return ScanReply{Rows: fromList(reply.Rows, fromRow), Next: reply.NextKey, Stamp: table.Stamp(reply.Stamp)}, nil
}

// Schema implements Service.
func (r *Remote) Schema(ctx context.Context, target Target) (*table.Schema, error) {
	return fromJSON[table.Schema](acazoo.NewAcazooClient(r.others).Schema(ctx, toTarget(target)))
}

// Alter implements Service.
func (r *Remote) Alter(ctx context.Context, target Target, once Once, change table.Change) (table.Stamp, error) {
	encoded, err := json.Marshal(change)
	if err != nil {
		return 0, table.Invalidf("schema change: %v", err)
	}
	return fromWriteReply(acazoo.NewAcazooClient(r.others).Alter(ctx, toTarget(target), toOnce(once), encoded))
}

// Describe implements Service.
func (r *Remote) Describe(ctx context.Context) (*layout.Cluster, error) {
	return fromJSON[layout.Cluster](acazoo.NewAcazooClient(r.others).Describe(ctx))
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

func fromWriteReply(reply *acazoo.WriteReply, err error) (table.Stamp, error) {
	if err != nil {
		return 0, fromException(err)
	}
	return table.Stamp(reply.Stamp), nil
}

func fromJSON[T any](encoded []byte, err error) (*T, error) {
	if err != nil {
		return nil, fromException(err)
	}
	value := new(T)
	if err := json.Unmarshal(encoded, value); err != nil {
		return nil, err
	}
	return value, nil
}
