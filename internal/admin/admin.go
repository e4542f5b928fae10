// Package admin carries out an operator's changes to a running cluster, and waits for
// them. The cluster does the work itself, so it goes on if the caller does not wait.
package admin

import (
	"context"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/route"
)

// pollInterval is how often progress is looked at, if the layout does not change.
const pollInterval = 250 * time.Millisecond

// Progress is told from time to time what is going on, and how much of a total is done.
type Progress func(what string, done, total int64)

// await returns once a condition holds. Someone must keep the router's layout current.
func await(ctx context.Context, router *route.Router, holds func(*layout.Cluster) bool) error {
	for {
		cluster, replaced := router.Watch()
		if holds(cluster) {
			return nil
		}
		select {
		case <-replaced:
		case <-time.After(pollInterval):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}
