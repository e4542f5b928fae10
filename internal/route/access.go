package route

import (
	"context"
	"errors"
	"math"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// AccessRow takes an access to the leader that has its key.
func (r *Router) AccessRow(ctx context.Context, a native.RowAccess) (reply native.RowReply, err error) {
	if _, err := native.WriteBytes(a.Mutations); err != nil {
		return reply, err
	}
	ctx, cancel := r.request(ctx)
	defer cancel()
	w := writing{once: native.Once{ID: r.nextID()}}
	attempt := func(s native.Service, ctx context.Context, t native.Target, once native.Once, _ []table.Mutation) (_ native.WriteReply, err error) {
		reply, err = s.AccessRow(ctx, t, once, a)
		return reply.WriteReply, err
	}
	for err = errRerouted; errors.Is(err, errRerouted); {
		v := r.view.Load()
		if len(a.Mutations) > 0 && !a.Repeatable {
			_, err = r.writeOnce(ctx, v, v.Owner(a.Key), &w, nil, attempt)
			continue
		}
		err = r.retry(ctx, v, v.Owner(a.Key), func(ctx context.Context, s native.Service, t native.Target) error {
			_, err := attempt(s, ctx, t, native.Once{ID: w.once.ID, Since: math.MaxInt64}, nil)
			return err
		})
	}
	return reply, w.outcome(err)
}
