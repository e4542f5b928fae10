package route

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// askForStamp, as Once.Since, is older than any group remembers. The attempt is
// sure to be refused, with a stamp that will do. That costs an idle client a
// round trip, but with a stale stamp it could not repeat a write that is in doubt.
const askForStamp table.Stamp = -1

// Write applies the mutations: atomically within each group, and the groups in
// parallel. The reply is of use only if one group took them all.
func (r *Router) Write(ctx context.Context, mutations []table.Mutation) (native.WriteReply, error) {
	if _, err := native.WriteBytes(mutations); err != nil {
		return native.WriteReply{}, err
	}
	ctx, cancel := r.request(ctx)
	defer cancel()
	return r.write(ctx, mutations)
}

func (r *Router) write(ctx context.Context, mutations []table.Mutation) (native.WriteReply, error) {
	for w := (writing{once: native.Once{ID: r.nextID()}}); len(mutations) > 0; {
		v := r.view.Load()
		owner := v.Owner(mutations[0].Key)
		if slices.ContainsFunc(mutations[1:], func(m table.Mutation) bool { return v.Owner(m.Key) != owner }) {
			if w.inDoubt { // its parts would need ids of their own
				return native.WriteReply{}, w.outcome(errRerouted)
			}
			return native.WriteReply{}, r.writeAcross(ctx, v, mutations)
		}
		if reply, err := r.writeOnce(ctx, v, owner, &w, mutations, native.Service.Write); !errors.Is(err, errRerouted) {
			return reply, w.outcome(err)
		}
	}
	return native.WriteReply{}, nil
}

// writeAcross checks everything first, as no group sees the whole batch.
func (r *Router) writeAcross(ctx context.Context, v *view, mutations []table.Mutation) error {
	if checkAll(v.Schema, mutations) != nil {
		if err := checkAll(r.Schema(ctx), mutations); err != nil {
			return err
		}
	}
	parts := map[string][]table.Mutation{}
	for _, m := range mutations {
		owner := v.Owner(m.Key)
		parts[owner] = append(parts[owner], m)
	}
	var writers sync.WaitGroup
	results := make(chan error, len(parts))
	for _, part := range parts {
		writers.Go(func() {
			_, err := r.write(ctx, part)
			results <- err
		})
	}
	writers.Wait()
	var failure error
	untouched := 0
	for range parts {
		if err := <-results; err != nil {
			if failure = err; !errors.Is(err, fault.ErrUnknownOutcome) {
				untouched++
			}
		}
	}
	if failure == nil || untouched == len(parts) {
		return failure
	}
	return fmt.Errorf("%w: part of the batch may have been written: %s", fault.ErrUnknownOutcome, failure.Error())
}

func checkAll(schema *table.Schema, mutations []table.Mutation) error {
	for i := range mutations {
		if _, err := native.CheckMutation(schema, &mutations[i], len(mutations)); err != nil {
			return err
		}
	}
	return nil
}

// writeMethod is Service.Write or Service.WriteAtomic.
type writeMethod func(native.Service, context.Context, native.Target, native.Once, []table.Mutation) (native.WriteReply, error)

// writing is all attempts at one write. They have the same id in every group, as the
// record of a write goes along with its first row.
type writing struct {
	once                native.Once
	inDoubt, unfinished bool
}

// outcome tells whether any attempt may have been applied.
func (w *writing) outcome(err error) error {
	switch {
	case err == nil:
	case w.unfinished:
		return fmt.Errorf("%w: %w", fault.ErrUnknownOutcome, fault.ErrUnfinished)
	case w.inDoubt:
		return doubted(err)
	}
	return err
}

func (r *Router) writeOnce(ctx context.Context, v *view, group string, w *writing, mutations []table.Mutation, write writeMethod) (reply native.WriteReply, err error) {
	// An attempt in doubt at an earlier owner may have any stamp above its own Since.
	g, once, ceiling := v.groups[group], native.Once{ID: w.once.ID, Since: askForStamp}, table.Stamp(math.MaxInt64)
	if w.inDoubt {
		ceiling = w.once.Since
	}
	if g != nil && g.seenRecently() {
		once.Since = min(g.latestSeen(), ceiling)
	}
	err = r.retry(ctx, v, group, func(ctx context.Context, service native.Service, target native.Target) (err error) {
		for {
			if reply, err = write(service, ctx, target, once, mutations); err == nil && reply.Unfinished {
				w.unfinished, err = true, fault.ErrUnfinished
			}
			if once.Since != askForStamp && native.InDoubt(err) {
				w.once, w.inDoubt = once, true
			}
			forgotten, ok := errors.AsType[*native.ForgottenError](err)
			if !ok {
				return err
			}
			if g.observeLeader(forgotten.Stamp); w.inDoubt && once.Since != askForStamp {
				return final{err}
			}
			if forgotten.Stamp <= once.Since {
				return err
			}
			once.Since = min(forgotten.Stamp, ceiling)
		}
	})
	if err == nil {
		g.observeLeader(reply.Stamp)
	}
	return reply, err
}
