package route

import (
	"context"
	"errors"
	"fmt"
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
	for len(mutations) > 0 {
		v := r.view.Load()
		owner := v.Owner(mutations[0].Key)
		if slices.ContainsFunc(mutations[1:], func(m table.Mutation) bool { return v.Owner(m.Key) != owner }) {
			return native.WriteReply{}, r.writeAcross(ctx, v, mutations)
		}
		if reply, err := r.writeOnce(ctx, v, owner, mutations, native.Service.Write); !errors.Is(err, errRerouted) {
			return reply, err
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

// writeOnce gives every attempt the same id. Its error tells whether any of
// them may have been applied.
func (r *Router) writeOnce(ctx context.Context, v *view, group string, mutations []table.Mutation, write writeMethod) (reply native.WriteReply, err error) {
	g, once := v.groups[group], native.Once{ID: r.nextID(), Since: askForStamp}
	if g != nil && g.seenRecently() {
		once.Since = g.latestSeen()
	}
	inDoubt, unfinished := false, false
	err = r.retry(ctx, v, group, func(ctx context.Context, service native.Service, target native.Target) (err error) {
		for {
			if reply, err = write(service, ctx, target, once, mutations); err == nil && reply.Unfinished {
				unfinished, err = true, fault.ErrUnfinished
			}
			inDoubt = inDoubt || once.Since != askForStamp && native.InDoubt(err)
			forgotten, ok := errors.AsType[*native.ForgottenError](err)
			if !ok {
				return err
			}
			if g.observeLeader(forgotten.Stamp); inDoubt {
				return final{err}
			}
			if forgotten.Stamp <= once.Since {
				return err
			}
			once.Since = forgotten.Stamp
		}
	})
	switch {
	case err == nil:
		g.observeLeader(reply.Stamp)
	case unfinished:
		err = fmt.Errorf("%w: %w", fault.ErrUnknownOutcome, fault.ErrUnfinished)
	case inDoubt:
		err = doubted(err)
	}
	return reply, err
}
