package native

import (
	"cmp"
	"context"
	"sync/atomic"
	"time"

	"github.com/acazoo/acazoo/internal/auth"
	"github.com/acazoo/acazoo/internal/events"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/rpc"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// guard is the Service as one connection may use it. It does not embed the
// service, so that a new method cannot compile without its rule.
type guard struct {
	service Service
	users   *auth.Users
	session atomic.Pointer[auth.Session]
}

func (g *guard) login(ctx context.Context, user, password string) error {
	session, err := g.users.Login(ctx, rpc.PeerOf(ctx).Host, user, password)
	if g.session.Store(session); err == nil {
		rpc.PeerOf(ctx).Trust()
	}
	return err
}

// unlessMember waives a refusal for nodes and managers, which have checked their own callers.
func unlessMember(ctx context.Context, refusal error) error {
	if refusal != nil && rpc.PeerOf(ctx).Certified {
		return nil
	}
	return refusal
}

func (g *guard) require(ctx context.Context, right auth.Right, keyspace string) error {
	return unlessMember(ctx, g.session.Load().Require(right, keyspace))
}

func (g *guard) requireForChange(ctx context.Context, change layout.Change) error {
	if change.Schema == nil {
		return g.require(ctx, auth.Admin, auth.Everywhere)
	}
	return unlessMember(ctx, g.session.Load().RequireForSchema(*change.Schema))
}

func (g *guard) Describe(ctx context.Context, known *layout.Cluster, wait time.Duration) (*layout.Cluster, error) {
	if err := g.require(ctx, auth.None, auth.Everywhere); err != nil {
		return nil, err
	}
	return g.service.Describe(ctx, known, wait)
}

func (g *guard) Managers(ctx context.Context) ([]string, error) {
	if err := g.require(ctx, auth.None, auth.Everywhere); err != nil {
		return nil, err
	}
	return g.service.Managers(ctx)
}

func (g *guard) Status(ctx context.Context) ([]ReplicaStatus, error) {
	if err := g.require(ctx, auth.None, auth.Everywhere); err != nil {
		return nil, err
	}
	return g.service.Status(ctx)
}

func (g *guard) ConfigVersion(ctx context.Context, t Target, atLeast uint64) (uint64, error) {
	if err := g.require(ctx, auth.None, auth.Everywhere); err != nil {
		return 0, err
	}
	return g.service.ConfigVersion(ctx, t, atLeast)
}

func (g *guard) CheckLeader(ctx context.Context, t Target, suspect string) (ReplicaStatus, error) {
	if err := g.require(ctx, auth.None, auth.Everywhere); err != nil {
		return ReplicaStatus{}, err
	}
	return g.service.CheckLeader(ctx, t, suspect)
}

func (g *guard) Read(ctx context.Context, t Target, read Read) (ReadReply, error) {
	if err := g.require(ctx, auth.Read, read.Table.Keyspace); err != nil {
		return ReadReply{}, err
	}
	return g.service.Read(ctx, t, read)
}

func (g *guard) Scan(ctx context.Context, t Target, scan Scan) (ScanReply, error) {
	if err := g.require(ctx, auth.Read, scan.Table.Keyspace); err != nil {
		return ScanReply{}, err
	}
	return g.service.Scan(ctx, t, scan)
}

func (g *guard) Write(ctx context.Context, t Target, once Once, mutations []table.Mutation) (WriteReply, error) {
	if err := unlessMember(ctx, g.session.Load().RequireForRows(mutations...)); err != nil {
		return WriteReply{}, err
	}
	return g.service.Write(ctx, t, once, mutations)
}

func (g *guard) WriteAtomic(ctx context.Context, t Target, once Once, mutations []table.Mutation) (WriteReply, error) {
	if err := unlessMember(ctx, g.session.Load().RequireForRows(mutations...)); err != nil {
		return WriteReply{}, err
	}
	return g.service.WriteAtomic(ctx, t, once, mutations)
}

func (g *guard) AccessRow(ctx context.Context, t Target, once Once, a RowAccess) (RowReply, error) {
	err := cmp.Or(g.require(ctx, auth.None, auth.Everywhere), unlessMember(ctx, g.session.Load().RequireForRows(a.Mutations...)))
	for _, read := range a.Reads {
		err = cmp.Or(err, g.require(ctx, auth.Read, read.Table.Keyspace))
	}
	if err != nil {
		return RowReply{}, err
	}
	return g.service.AccessRow(ctx, t, once, a)
}

func (g *guard) WritePart(ctx context.Context, t Target, part BatchPart) error {
	if err := unlessMember(ctx, auth.Deniedf("only members of the cluster may call this")); err != nil {
		return err
	}
	return g.service.WritePart(ctx, t, part)
}

func (g *guard) Change(ctx context.Context, change layout.Change, wait time.Duration) (uint64, error) {
	if err := g.requireForChange(ctx, change); err != nil {
		return 0, err
	}
	return g.service.Change(ctx, change, wait)
}

func (g *guard) Events(ctx context.Context, after uint64) ([]events.Event, error) {
	if err := g.require(ctx, auth.None, auth.Everywhere); err != nil {
		return nil, err
	}
	return g.service.Events(ctx, after)
}

func (g *guard) Compact(ctx context.Context, t Target) error {
	if err := g.require(ctx, auth.Admin, auth.Everywhere); err != nil {
		return err
	}
	return g.service.Compact(ctx, t)
}

func (g *guard) Handover(ctx context.Context, t Target, successor string) error {
	if err := g.require(ctx, auth.Admin, auth.Everywhere); err != nil {
		return err
	}
	return g.service.Handover(ctx, t, successor)
}

func (g *guard) Mark(ctx context.Context, t Target) (table.Stamp, error) {
	if err := g.require(ctx, auth.Admin, auth.Everywhere); err != nil {
		return 0, err
	}
	return g.service.Mark(ctx, t)
}

func (g *guard) Digests(ctx context.Context, t Target, mark table.Stamp) ([]Digest, error) {
	if err := g.require(ctx, auth.Admin, auth.Everywhere); err != nil {
		return nil, err
	}
	return g.service.Digests(ctx, t, mark)
}

func (g *guard) Measure(ctx context.Context, t Target, span ring.Range, withMedian bool) (Measurement, error) {
	if err := g.require(ctx, auth.Admin, auth.Everywhere); err != nil {
		return Measurement{}, err
	}
	return g.service.Measure(ctx, t, span, withMedian)
}

func (g *guard) Intake(ctx context.Context, t Target, step Step) (Intake, error) {
	if err := g.require(ctx, auth.Admin, auth.Everywhere); err != nil {
		return Intake{}, err
	}
	return g.service.Intake(ctx, t, step)
}

func (g *guard) OpenSnapshot(ctx context.Context, t Target, atLeast table.Stamp) (Snapshot, error) {
	if err := g.require(ctx, auth.Admin, auth.Everywhere); err != nil {
		return Snapshot{}, err
	}
	return g.service.OpenSnapshot(ctx, t, atLeast)
}

func (g *guard) HashSnapshotFile(ctx context.Context, t Target, id uint64, name string) ([]byte, error) {
	if err := g.require(ctx, auth.Admin, auth.Everywhere); err != nil {
		return nil, err
	}
	return g.service.HashSnapshotFile(ctx, t, id, name)
}

func (g *guard) ReadSnapshotFile(ctx context.Context, t Target, id uint64, name string, offset int64) ([]byte, error) {
	if err := g.require(ctx, auth.Admin, auth.Everywhere); err != nil {
		return nil, err
	}
	return g.service.ReadSnapshotFile(ctx, t, id, name, offset)
}

func (g *guard) CloseSnapshot(ctx context.Context, t Target, id uint64) error {
	if err := g.require(ctx, auth.Admin, auth.Everywhere); err != nil {
		return err
	}
	return g.service.CloseSnapshot(ctx, t, id)
}

func (g *guard) OpenFeed(ctx context.Context, t Target, name table.Name, atLeast table.Stamp, snapshot bool) (FeedStart, error) {
	if err := g.require(ctx, auth.Read, name.Keyspace); err != nil {
		return FeedStart{}, err
	}
	return g.service.OpenFeed(ctx, t, name, atLeast, snapshot)
}

func (g *guard) ReadFeedRows(ctx context.Context, t Target, q RowsRequest) (RowsPage, error) {
	if err := g.require(ctx, auth.Read, q.Table.Keyspace); err != nil {
		return RowsPage{}, err
	}
	return g.service.ReadFeedRows(ctx, t, q)
}

func (g *guard) ReadFeed(ctx context.Context, t Target, name table.Name, id table.ID, after Place) (FeedPage, error) {
	if err := g.require(ctx, auth.Read, name.Keyspace); err != nil {
		return FeedPage{}, err
	}
	return g.service.ReadFeed(ctx, t, name, id, after)
}
