package route

import (
	"context"
	"errors"
	"fmt"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// askForStamp, as Once.Since, is older than any group remembers. The attempt is
// sure to be refused, with a stamp that will do. That costs an idle client a
// round trip, but with a stale stamp it could not repeat a write that is in doubt.
const askForStamp table.Stamp = -1

// writeCall is one attempt at a write.
type writeCall func(context.Context, native.Service, native.Target, native.Once) (table.Stamp, error)

// retryOnce is retry for a write. Every attempt carries the same id, and the
// error tells whether any of them may have been applied.
func (r *Router) retryOnce(ctx context.Context, g *group, write writeCall) (table.Stamp, error) {
	once := native.Once{ID: r.nextID(), Since: askForStamp}
	if stamp, ok := g.recentStamp(); ok {
		once.Since = stamp
	}
	var stamp table.Stamp
	inDoubt := false
	err := r.retry(ctx, g, func(ctx context.Context, service native.Service, target native.Target) (err error) {
		for {
			stamp, err = write(ctx, service, target, once)
			inDoubt = inDoubt || once.Since != askForStamp && native.InDoubt(err)
			forgotten, ok := errors.AsType[*native.ForgottenError](err)
			if !ok {
				return err
			}
			if g.observe(forgotten.Stamp); inDoubt {
				return final{fmt.Errorf("%w: group %s: %s", fault.ErrUnknownOutcome, g.name, forgotten.Error())}
			}
			if forgotten.Stamp <= once.Since {
				return err
			}
			once.Since = forgotten.Stamp
		}
	})
	if e, ok := errors.AsType[*gaveUp](err); ok && inDoubt {
		e.kind = fault.ErrUnknownOutcome
	}
	if err == nil {
		g.observe(stamp)
	}
	return stamp, err
}
