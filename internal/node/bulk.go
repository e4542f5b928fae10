package node

import (
	"context"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

func (s service) Measure(_ context.Context, t native.Target, span ring.Range, withMedian bool) (native.Measurement, error) {
	r, err := s.replica(t.Group)
	if err != nil {
		return native.Measurement{}, err
	}
	return r.Measure(span, withMedian)
}

func (s service) Intake(ctx context.Context, t native.Target, step native.Step) (native.Intake, error) {
	r, err := s.replica(t.Group)
	if err != nil {
		return native.Intake{}, err
	}
	return r.Intake(ctx, t.Wait, step)
}

func (s service) OpenSnapshot(ctx context.Context, t native.Target, atLeast table.Stamp) (native.Snapshot, error) {
	r, err := s.replica(t.Group)
	if err != nil {
		return native.Snapshot{}, err
	}
	return r.OpenSnapshot(ctx, t.Wait, atLeast)
}

func (s service) HashSnapshotFile(_ context.Context, t native.Target, id uint64, name string) ([]byte, error) {
	r, err := s.replica(t.Group)
	if err != nil {
		return nil, err
	}
	return r.HashSnapshotFile(id, name)
}

func (s service) ReadSnapshotFile(_ context.Context, t native.Target, id uint64, name string, offset int64) ([]byte, error) {
	r, err := s.replica(t.Group)
	if err != nil {
		return nil, err
	}
	return r.ReadSnapshotFile(id, name, offset)
}

func (s service) CloseSnapshot(_ context.Context, t native.Target, id uint64) error {
	r, err := s.replica(t.Group)
	if err != nil {
		return err
	}
	return r.CloseSnapshot(id)
}
