package replica

import (
	"context"
	"errors"
	"time"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/zab"
)

const (
	// stepBytes is how much of a table background work reads for one log entry.
	stepBytes = 256 << 10
	// failurePause follows a failure of such work.
	failurePause = time.Second
)

var errReconfigured = errors.New("the configuration has changed")

// WhileLeading calls work again and again while this member leads, with a
// context that ends with the leadership. It returns when ctx ends.
func (r *Replica) WhileLeading(ctx context.Context, what string, work func(context.Context) error) {
	for ctx.Err() == nil {
		s := r.standing()
		if s.Role != zab.Leading {
			select {
			case <-s.Changed:
			case <-ctx.Done():
			}
			continue
		}
		leading, cancel := r.duringTerm(ctx, s)
		for leading.Err() == nil {
			err := work(leading)
			if err == nil || errors.Is(err, errReconfigured) || leading.Err() != nil {
				continue
			}
			if !errors.Is(err, fault.ErrUnavailable) && !errors.Is(err, errDeposed) {
				r.logger.Warn(what+" failed", "cause", err)
			}
			_ = pause.For(leading, failurePause)
		}
		cancel()
	}
}

func (r *Replica) duringTerm(ctx context.Context, s *zab.Status) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	go func() {
		defer cancel()
		for epoch := s.Epoch; s.Role == zab.Leading && s.Epoch == epoch && ctx.Err() == nil; s = r.standing() {
			select {
			case <-s.Changed:
			case <-ctx.Done():
			}
		}
	}()
	return ctx, cancel
}

// settledConfig returns a configuration once the store has all the writes before it.
func (r *Replica) settledConfig(ctx context.Context) (*config, error) {
	config := r.config.Load()
	return config, r.confirm(ctx, &hold{})
}

// commitStep logs a step of background work with its progress, unless the
// configuration that it was worked out for has gone.
func (r *Replica) commitStep(ctx context.Context, madeFor *config, kind commandKind, key, progress, updates []byte) error {
	return r.submitOwn(ctx, rowSet{}, func(current *config, id native.RequestID) (command, error) {
		if current != madeFor {
			return nil, errReconfigured
		}
		if err := r.checkSpace(); err != nil && kind != kindSweep {
			return nil, native.Unavailablef("%v", err)
		}
		return append(newRecordCommand(kind, id, key, progress), updates...), nil
	})
}

// awaitStep waits for as long as one step takes at a rate.
func awaitStep(ctx context.Context, bytesPerSecond int64) error {
	return pause.For(ctx, time.Duration(stepBytes*int64(time.Second)/bytesPerSecond))
}
