package node

import (
	"context"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/replica"
	"github.com/acazoo/acazoo/table"
)

// service is the node's native API. It passes each call to a local replica, and
// never forwards: that is the caller's router's job.
type service struct {
	*node
}

func (s service) replica(group string) (*replica.Replica, error) {
	if r := s.replicas[group]; r != nil {
		return r, nil
	}
	return nil, native.Unavailablef("this node has no replica of %q", group)
}

func (s service) Write(ctx context.Context, t native.Target, once native.Once, mutations []table.Mutation) (table.Stamp, error) {
	r, err := s.replica(t.Group)
	if err != nil {
		return 0, err
	}
	return r.Write(ctx, t.Wait, once, mutations)
}

func (s service) Read(ctx context.Context, t native.Target, read native.Read) (native.ReadReply, error) {
	r, err := s.replica(t.Group)
	if err != nil {
		return native.ReadReply{}, err
	}
	return r.Read(ctx, t.Wait, read)
}

func (s service) Scan(ctx context.Context, t native.Target, scan native.Scan) (native.ScanReply, error) {
	r, err := s.replica(t.Group)
	if err != nil {
		return native.ScanReply{}, err
	}
	return r.Scan(ctx, t.Wait, scan)
}

func (s service) Schema(ctx context.Context, t native.Target) (*table.Schema, error) {
	r, err := s.replica(t.Group)
	if err != nil {
		return nil, err
	}
	return r.Schema(ctx, t.Wait)
}

func (s service) Alter(ctx context.Context, t native.Target, once native.Once, change table.Change) (table.Stamp, error) {
	r, err := s.replica(t.Group)
	if err != nil {
		return 0, err
	}
	return r.Alter(ctx, t.Wait, once, change)
}

func (s service) Describe(context.Context) (*layout.Cluster, error) { return s.cluster, nil }

func (s service) Status(context.Context) ([]native.ReplicaStatus, error) {
	var statuses []native.ReplicaStatus
	for _, r := range s.replicas {
		statuses = append(statuses, r.Status())
	}
	return statuses, nil
}

func (s service) CheckLeader(ctx context.Context, t native.Target, suspect string) (native.ReplicaStatus, error) {
	r, err := s.replica(t.Group)
	if err != nil {
		return native.ReplicaStatus{}, err
	}
	return r.CheckLeader(ctx, t.Wait, suspect), nil
}

func (s service) Handover(ctx context.Context, t native.Target, successor string) error {
	r, err := s.replica(t.Group)
	if err != nil {
		return err
	}
	return r.Handover(ctx, t.Wait, successor)
}
