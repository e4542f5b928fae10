package route

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

const (
	// maxHold is how long one member may hold a request before another is asked.
	maxHold = 500 * time.Millisecond
	// maxPause is the longest pause between attempts.
	maxPause = 50 * time.Millisecond
)

// call is one attempt at a request.
type call func(context.Context, native.Service, native.Target) error

// final marks an error after which no further attempt can help.
type final struct{ error }

// retry makes attempts until one succeeds, the request is refused as invalid,
// or time runs out. The last gives fault.ErrUnavailable.
func (r *Router) retry(ctx context.Context, g *group, attempt call) error {
	ctx, cancel := context.WithTimeout(ctx, r.options.Timeout)
	defer cancel()
	deadline, _ := ctx.Deadline()
	left := time.Until(deadline)
	// An attempt that the deadline cuts off leaves a write in doubt, so the last
	// one starts, and is answered, a little before.
	margin := min(left/10, maxHold/2)
	var cause error
	for attempts := 0; ctx.Err() == nil && left > margin; attempts++ {
		node := g.pick()
		err := r.attempt(ctx, g, node, min(maxHold, left-margin), attempt)
		if err == nil || errors.Is(err, table.ErrInvalid) {
			return err
		}
		if e, ok := errors.AsType[final](err); ok {
			return e.error
		}
		cause = learn(g, node, err, cause)
		pause(ctx, attempts)
		left = time.Until(deadline)
	}
	reason := ctx.Err()
	if reason == nil {
		reason = context.DeadlineExceeded
	}
	return &gaveUp{fault.ErrUnavailable, reason, g.name, cause}
}

// learn draws the lesson from a failed attempt, and returns the better
// explanation of it and the earlier one.
func learn(g *group, node string, err, earlier error) error {
	redirect, redirected := errors.AsType[*native.NotLeaderError](err)
	if redirected && redirect.Leader != "" {
		g.redirect(redirect.Leader, redirect.Epoch)
	} else {
		g.skip(node)
	}
	if e, ok := errors.AsType[*native.NotLeaderError](earlier); ok && e.Leader == "" && !redirected {
		return earlier // that there is no leader says more than that one member is down
	}
	return fmt.Errorf("%s: %w", node, err)
}

// pause lets a redirect or two be followed at once, and then backs off.
func pause(ctx context.Context, attempts int) {
	if attempts >= 2 {
		sleep(ctx, min(time.Millisecond<<min(attempts-2, 8), maxPause))
	}
}

func sleep(ctx context.Context, span time.Duration) {
	timer := time.NewTimer(span)
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
}

// gaveUp matches its kind and its reason, but not the cause, which may be of another kind.
type gaveUp struct {
	kind, reason error
	group        string
	cause        error
}

func (e *gaveUp) Error() string {
	if e.cause == nil {
		return fmt.Sprintf("%v: group %s: %v", e.kind, e.group, e.reason)
	}
	return fmt.Sprintf("%v: group %s: %v", e.kind, e.group, e.cause)
}

func (e *gaveUp) Unwrap() []error { return []error{e.kind, e.reason} }
