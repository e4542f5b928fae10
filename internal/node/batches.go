package node

import (
	"cmp"
	"context"
	"math/rand/v2"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/singleflight"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/rpc"
	"github.com/acazoo/acazoo/table"
)

const (
	// leftoverInterval is how often a leader looks for atomic batches that nobody is driving.
	leftoverInterval = 500 * time.Millisecond
	// maxLeftoverBytes is how much of those a group may have before it takes no more.
	maxLeftoverBytes = 64 << 20
	// leftoverDrivers is how many of them are driven at once.
	leftoverDrivers = 16
)

// WriteAtomic commits a batch, and drives it for as long as the caller lets it wait.
func (s service) WriteAtomic(ctx context.Context, t native.Target, once native.Once, mutations []table.Mutation) (native.WriteReply, error) {
	r, err := s.replica(t.Group)
	if err != nil {
		return native.WriteReply{}, err
	}
	if r.leftoverBytes.Load() > maxLeftoverBytes {
		return native.WriteReply{}, native.Unavailablef("over %d MiB of atomic batches are waiting for other groups", maxLeftoverBytes>>20)
	}
	reply, err := r.BeginBatch(ctx, t.Wait, once, mutations)
	if err != nil {
		return reply, err
	}
	rpc.ReleaseRequest(ctx)
	patience := time.NewTimer(t.Wait)
	defer patience.Stop()
	select {
	case result := <-s.drive(r, once.ID):
		reply.Unfinished = result.Err != nil
	case <-patience.C:
		reply.Unfinished = true
	case <-ctx.Done():
		reply.Unfinished = true
	}
	return reply, nil
}

func (s service) WritePart(ctx context.Context, t native.Target, part native.BatchPart) error {
	r, err := s.replica(t.Group)
	if err != nil {
		return err
	}
	return r.WritePart(ctx, part)
}

// drive takes a batch's parts to their groups and finishes it, or joins whoever
// already does. It outlasts the request, as a large part may take longer.
func (n *node) drive(r *hosted, id native.RequestID) <-chan singleflight.Result {
	return r.driving.DoChan(string(id[:]), func() (any, error) {
		part, err := r.UnfinishedBatch(id)
		if err != nil || len(part.Mutations) == 0 {
			return nil, err
		}
		if err := n.router.WriteParts(r.open, part); err != nil {
			return nil, err
		}
		return nil, r.FinishBatch(r.open, id)
	})
}

// driveLeftovers completes the batches of earlier leaders, and those that were
// held up by a group without a leader.
func (n *node) driveLeftovers(ctx context.Context, r *hosted) {
	r.WhileLeading(ctx, "completing an atomic batch", func(ctx context.Context) error {
		ids, bytes, err := r.UnfinishedBatches()
		r.leftoverBytes.Store(int64(bytes))
		// A round is cut short so that the count stays current. Its batches go on.
		round, cancel := context.WithTimeout(ctx, leftoverInterval)
		defer cancel()
		rand.Shuffle(len(ids), func(i, j int) { ids[i], ids[j] = ids[j], ids[i] })
		var drivers errgroup.Group
		drivers.SetLimit(leftoverDrivers)
		for i := 0; i < len(ids) && round.Err() == nil; i++ {
			drivers.Go(func() error {
				select {
				case result := <-n.drive(r, ids[i]):
					return result.Err
				case <-round.Done():
					return nil
				}
			})
		}
		err = cmp.Or(err, drivers.Wait())
		<-round.Done()
		return err
	})
}
