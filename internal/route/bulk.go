package route

import (
	"context"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/ring"
)

// Measure returns how much a group has of a span.
func (r *Router) Measure(ctx context.Context, group string, span ring.Range, withMedian bool) (m native.Measurement, err error) {
	err = r.AtLeader(ctx, group, func(ctx context.Context, s native.Service, t native.Target) (err error) {
		m, err = s.Measure(ctx, t, span, withMedian)
		return err
	})
	return m, err
}

// Courier returns the way to take steps to a group that is taking rows in.
func (r *Router) Courier(group string) func(context.Context, native.Step) (native.Intake, error) {
	return func(ctx context.Context, step native.Step) (intake native.Intake, err error) {
		err = r.AtLeader(ctx, group, func(ctx context.Context, s native.Service, t native.Target) (err error) {
			intake, err = s.Intake(ctx, t, step)
			return err
		})
		return intake, err
	}
}
