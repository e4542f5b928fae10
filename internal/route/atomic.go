package route

import (
	"context"
	"errors"

	"golang.org/x/sync/errgroup"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// WriteAtomic applies all of the mutations or none, whatever their groups, and
// whoever dies meanwhile. The owner of the first row sees to that.
func (r *Router) WriteAtomic(ctx context.Context, mutations []table.Mutation) (err error) {
	if _, err := native.WriteBytes(mutations); err != nil || len(mutations) == 0 {
		return err
	}
	ctx, cancel := r.request(ctx)
	defer cancel()
	w := writing{once: native.Once{ID: r.nextID()}}
	for err = errRerouted; errors.Is(err, errRerouted); {
		v := r.view.Load()
		_, err = r.writeOnce(ctx, v, v.Owner(mutations[0].Key), &w, mutations, native.Service.WriteAtomic)
	}
	v := r.view.Load()
	taker := v.Owner(mutations[0].Key)
	for _, m := range mutations[1:] {
		if owner := v.Owner(m.Key); owner != taker {
			v.groups[owner].unstamped.Add(1)
		}
	}
	return w.outcome(err)
}

// WriteParts takes each group its part of a batch that is committed.
func (r *Router) WriteParts(ctx context.Context, batch native.BatchPart) (err error) {
	ctx, cancel := r.request(ctx)
	defer cancel()
	for err = errRerouted; errors.Is(err, errRerouted); {
		err = r.writeParts(ctx, batch)
	}
	return err
}

func (r *Router) writeParts(ctx context.Context, batch native.BatchPart) error {
	v := r.view.Load()
	parts := map[string]*native.BatchPart{}
	for i, m := range batch.Mutations {
		owner := v.Owner(m.Key)
		if parts[owner] == nil {
			parts[owner] = &native.BatchPart{ConfigVersion: batch.ConfigVersion}
		}
		parts[owner].Add(m, batch.Tables[i])
	}
	var writers errgroup.Group
	for group, part := range parts {
		writers.Go(func() error {
			return r.retry(ctx, v, group, func(ctx context.Context, s native.Service, t native.Target) error {
				return s.WritePart(ctx, t, *part)
			})
		})
	}
	return writers.Wait()
}
