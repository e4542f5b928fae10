// Package pause sleeps for no longer than a context lasts.
package pause

import (
	"context"
	"time"
)

// For returns after a span, or with its error when ctx ends.
func For(ctx context.Context, span time.Duration) error {
	if span <= 0 {
		return ctx.Err()
	}
	select {
	case <-time.After(span):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
