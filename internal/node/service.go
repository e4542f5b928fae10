package node

import (
	"context"
	"time"

	"github.com/acazoo/acazoo/internal/events"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

// service is the node's native API. It passes each call to a local replica or to
// a configuration manager. Finding a group's leader is the caller's job.
type service struct {
	*node
}

func (s service) replica(group string) (*hosted, error) {
	r, err := s.replicaOrRetired(group)
	if err == nil && r.retiredAt.Load() != nil {
		return nil, &native.WrongGroupError{ConfigVersion: s.router.Cluster().ConfigVersion}
	}
	return r, err
}

func (s service) replicaOrRetired(group string) (*hosted, error) {
	r := s.host.all()[group]
	switch {
	case r == nil:
		return nil, &native.WrongGroupError{ConfigVersion: s.router.Cluster().ConfigVersion}
	case r.failure != nil:
		return nil, native.Unavailablef("%v", r.failure)
	}
	return r, nil
}

func (s service) Describe(ctx context.Context, known *layout.Cluster, wait time.Duration) (*layout.Cluster, error) {
	return s.router.Describe(ctx, known, wait), nil
}

func (s service) Change(ctx context.Context, change layout.Change, wait time.Duration) (uint64, error) {
	if change.IsReport() {
		return 0, table.Invalidf("nodes and leaders report to the configuration manager themselves")
	}
	return s.change(ctx, change, wait)
}

func (s service) Managers(ctx context.Context) (addresses []string, err error) {
	err = s.managers.ask(ctx, retryPause, func(ctx context.Context, manager native.Manager) (err error) {
		addresses, err = manager.Managers(ctx)
		return err
	})
	return addresses, err
}

func (s service) Write(ctx context.Context, t native.Target, once native.Once, mutations []table.Mutation) (native.WriteReply, error) {
	r, err := s.replica(t.Group)
	if err != nil {
		return native.WriteReply{}, err
	}
	return r.Write(ctx, t.Wait, once, mutations)
}

func (s service) AccessRow(ctx context.Context, t native.Target, once native.Once, a native.RowAccess) (native.RowReply, error) {
	r, err := s.replica(t.Group)
	if err != nil {
		return native.RowReply{}, err
	}
	return r.AccessRow(ctx, t.Wait, once, a)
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

func (s service) ConfigVersion(ctx context.Context, t native.Target, atLeast uint64) (uint64, error) {
	r, err := s.replica(t.Group)
	if err != nil {
		return 0, err
	}
	return r.ConfigVersion(ctx, t.Wait, atLeast)
}

func (s service) Status(context.Context) (statuses []native.ReplicaStatus, _ error) {
	for group, r := range s.host.all() {
		if r.failure != nil {
			statuses = append(statuses, native.ReplicaStatus{Group: group, Role: string(zab.Stopped), Failure: r.failure.Error()})
		} else {
			statuses = append(statuses, r.Status())
		}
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
	if err = r.Handover(ctx, t.Wait, successor, "request"); err == nil && successor == s.config.Name {
		r.pinned.Store(uint64(r.Standing().Epoch))
	}
	return err
}

func (s service) Events(_ context.Context, after uint64) ([]events.Event, error) {
	return s.events.After(after), nil
}

func (s service) Compact(ctx context.Context, t native.Target) error {
	r, err := s.replica(t.Group)
	if err != nil {
		return err
	}
	return r.Compact(ctx)
}

func (s service) Mark(ctx context.Context, t native.Target) (table.Stamp, error) {
	r, err := s.replica(t.Group)
	if err != nil {
		return 0, err
	}
	return r.Mark(ctx, t.Wait)
}

func (s service) Digests(ctx context.Context, t native.Target, mark table.Stamp) ([]native.Digest, error) {
	r, err := s.replica(t.Group)
	if err != nil {
		return nil, err
	}
	return r.Digests(ctx, t.Wait, mark)
}
