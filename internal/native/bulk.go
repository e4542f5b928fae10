package native

import (
	"context"
	"encoding/json"

	"github.com/acazoo/acazoo/internal/gen/acazoo"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Bulk is the calls that deal in whole ranges and files, for moves, backups and restores.
type Bulk interface {
	Measure(ctx context.Context, target Target, span ring.Range, withMedian bool) (Measurement, error)
	Intake(context.Context, Target, Step) (Intake, error)

	OpenSnapshot(ctx context.Context, target Target, atLeast table.Stamp) (Snapshot, error)
	HashSnapshotFile(ctx context.Context, target Target, id uint64, name string) ([]byte, error)
	ReadSnapshotFile(ctx context.Context, target Target, id uint64, name string, offset int64) ([]byte, error)
	CloseSnapshot(ctx context.Context, target Target, id uint64) error
}

// Measurement is how much a replica has of a range.
type Measurement struct {
	Bytes  int64
	Median ring.Token
}

// Snapshot is all of a replica's state at one position of its log.
type Snapshot struct {
	ID, Epoch, Counter uint64
	Stamp              table.Stamp
	ConfigVersion      uint64
	Passed             bool
	Files              []SnapshotFile
}

// SnapshotFile is one file of a Snapshot.
type SnapshotFile struct {
	Name string `json:"name"`
	Size int64  `json:"size"`
}

// Measure implements Bulk.
func (r *Remote) Measure(ctx context.Context, target Target, span ring.Range, withMedian bool) (Measurement, error) {
	m, err := acazoo.NewAcazooClient(r.others).Measure(ctx, toTarget(target), []byte(span.Start), []byte(span.End), withMedian)
	if err != nil {
		return Measurement{}, fromException(err)
	}
	return Measurement{m.Bytes, ring.Token(m.Median)}, nil
}

func (h handler) Measure(ctx context.Context, target *acazoo.Target, start, end []byte, withMedian bool) (*acazoo.Measurement, error) {
	m, err := h.service.Measure(ctx, fromTarget(target), ring.Range{Start: ring.Token(start), End: ring.Token(end)}, withMedian)
	return &acazoo.Measurement{Bytes: m.Bytes, Median: []byte(m.Median)}, toException(err)
}

// Intake implements Bulk.
func (r *Remote) Intake(ctx context.Context, target Target, step Step) (intake Intake, err error) {
	encoded, err := json.Marshal(step)
	if err != nil {
		return intake, err
	}
	if encoded, err = acazoo.NewAcazooClient(r.bulk).Intake(ctx, toTarget(target), encoded, step.Payload); err != nil {
		return intake, fromException(err)
	}
	return intake, json.Unmarshal(encoded, &intake)
}

func (h handler) Intake(ctx context.Context, target *acazoo.Target, encoded, payload []byte) ([]byte, error) {
	step := Step{Payload: payload}
	if err := json.Unmarshal(encoded, &step); err != nil {
		return nil, toException(table.Invalidf("cannot read the step: %v", err))
	}
	intake, err := h.service.Intake(ctx, fromTarget(target), step)
	if err == nil {
		encoded, err = json.Marshal(intake)
	}
	return encoded, toException(err)
}

// OpenSnapshot implements Bulk.
func (r *Remote) OpenSnapshot(ctx context.Context, target Target, atLeast table.Stamp) (Snapshot, error) {
	s, err := acazoo.NewAcazooClient(r.bulk).OpenSnapshot(ctx, toTarget(target), int64(atLeast))
	if err != nil {
		return Snapshot{}, fromException(err)
	}
	files := fromList(s.Files, func(f *acazoo.SnapshotFile) SnapshotFile { return SnapshotFile(*f) })
	return Snapshot{uint64(s.ID), uint64(s.Epoch), uint64(s.Counter), table.Stamp(s.Stamp), uint64(s.ConfigVersion), s.Passed, files}, nil
}

func (h handler) OpenSnapshot(ctx context.Context, target *acazoo.Target, atLeast int64) (*acazoo.Snapshot, error) {
	s, err := h.service.OpenSnapshot(ctx, fromTarget(target), table.Stamp(atLeast))
	return &acazoo.Snapshot{
		ID: int64(s.ID), Epoch: int64(s.Epoch), Counter: int64(s.Counter), Stamp: int64(s.Stamp), ConfigVersion: int64(s.ConfigVersion), Passed: s.Passed,
		Files: toList(s.Files, func(f *SnapshotFile) acazoo.SnapshotFile { return acazoo.SnapshotFile(*f) }),
	}, toException(err)
}

// HashSnapshotFile implements Bulk.
func (r *Remote) HashSnapshotFile(ctx context.Context, target Target, id uint64, name string) ([]byte, error) {
	sum, err := acazoo.NewAcazooClient(r.bulk).HashSnapshotFile(ctx, toTarget(target), int64(id), name)
	return sum, fromException(err)
}

func (h handler) HashSnapshotFile(ctx context.Context, target *acazoo.Target, id int64, name string) ([]byte, error) {
	sum, err := h.service.HashSnapshotFile(ctx, fromTarget(target), uint64(id), name)
	return sum, toException(err)
}

// ReadSnapshotFile implements Bulk.
func (r *Remote) ReadSnapshotFile(ctx context.Context, target Target, id uint64, name string, offset int64) ([]byte, error) {
	part, err := acazoo.NewAcazooClient(r.bulk).ReadSnapshotFile(ctx, toTarget(target), int64(id), name, offset)
	return part, fromException(err)
}

func (h handler) ReadSnapshotFile(ctx context.Context, target *acazoo.Target, id int64, name string, offset int64) ([]byte, error) {
	part, err := h.service.ReadSnapshotFile(ctx, fromTarget(target), uint64(id), name, offset)
	return part, toException(err)
}

// CloseSnapshot implements Bulk.
func (r *Remote) CloseSnapshot(ctx context.Context, target Target, id uint64) error {
	return fromException(acazoo.NewAcazooClient(r.bulk).CloseSnapshot(ctx, toTarget(target), int64(id)))
}

func (h handler) CloseSnapshot(ctx context.Context, target *acazoo.Target, id int64) error {
	return toException(h.service.CloseSnapshot(ctx, fromTarget(target), uint64(id)))
}
