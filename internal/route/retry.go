package route

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/table"
)

const (
	// maxHold is how long one member may hold a request before another is asked.
	maxHold = 500 * time.Millisecond
	// maxPause is the longest pause between attempts.
	maxPause = 50 * time.Millisecond
)

// errRerouted means that the ring has changed, and the request must be routed anew.
var errRerouted = errors.New("the ring has changed")

// call is one attempt at a request.
type call func(context.Context, native.Service, native.Target) error

// final marks an error after which no further attempt can help.
type final struct{ error }

// request gives an operation the router's timeout.
func (r *Router) request(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, r.options.Timeout)
}

// persist repeats try until it succeeds, is refused as invalid, gives a final
// error, or the deadline of ctx is near. try is told how long it has.
func (r *Router) persist(ctx context.Context, subject string, try func(left time.Duration) error) error {
	deadline, _ := ctx.Deadline()
	left := time.Until(deadline)
	// An attempt that the deadline cuts off leaves a write in doubt, so the last
	// one starts, and is answered, a little before.
	margin := min(left/10, maxHold/2)
	var cause error
	for attempts := 0; ctx.Err() == nil && left > margin; attempts++ {
		err := try(left - margin)
		if err == nil || errors.Is(err, table.ErrInvalid) {
			return err
		}
		if e, ok := errors.AsType[final](err); ok {
			return e.error
		}
		if r.open.Err() != nil {
			return &gaveUp{fault.ErrUnavailable, net.ErrClosed, subject, errors.New("the client is closed")}
		}
		if cause == nil || telling(err) >= telling(cause) {
			cause = err
		}
		if attempts >= 2 { // a redirect or two is followed at once
			_ = pause.For(ctx, min(time.Millisecond<<min(attempts-2, 8), maxPause))
		}
		left = time.Until(deadline)
	}
	reason := ctx.Err()
	if reason == nil {
		reason = context.DeadlineExceeded
	}
	return &gaveUp{fault.ErrUnavailable, reason, subject, cause}
}

// telling ranks failures by how much they explain. That there is no leader says
// more than that one member is down, and that more than that time ran out.
func telling(err error) int {
	if e, ok := errors.AsType[*native.NotLeaderError](err); ok && e.Leader == "" {
		return 2
	}
	if _, ok := errors.AsType[*unreachable](err); ok || errors.Is(err, context.DeadlineExceeded) || errors.Is(err, context.Canceled) {
		return 0
	}
	return 1
}

// retry takes a request to the leader of a group, which the given view routed it to.
func (r *Router) retry(ctx context.Context, v *view, group string, attempt call) error {
	g := v.groups[group]
	if g == nil {
		return table.Invalidf("the cluster has no groups yet: make one with `acazoo group add`")
	}
	return r.persist(ctx, g.subject, func(left time.Duration) error {
		node := g.pick()
		err := r.attempt(ctx, g, node, min(maxHold, left), attempt)
		if _, isFinal := errors.AsType[final](err); err == nil || isFinal || errors.Is(err, table.ErrInvalid) {
			return err
		}
		if r.isStale(ctx, v, group, err) {
			return final{errRerouted}
		}
		if redirect, ok := errors.AsType[*native.NotLeaderError](err); ok && redirect.Leader != "" {
			g.redirect(redirect.Leader, redirect.Epoch)
		} else if ctx.Err() == nil && !errors.Is(err, fault.ErrUnfinished) {
			g.skip(node)
		}
		return fmt.Errorf("%s: %w", node, err)
	})
}

// isStale reports whether a failure calls for a later view, which the router then has.
func (r *Router) isStale(ctx context.Context, v *view, group string, failure error) bool {
	switch wrong, ok := errors.AsType[*native.WrongGroupError](failure); {
	case !ok:
	case wrong.ConfigVersion > v.ConfigVersion:
		return r.awaitConfig(ctx, wrong.ConfigVersion) == nil
	case v.Move != nil && v.Move.ID == wrong.Ceded && v.ceded == 0:
		r.noteCeded(wrong.Ceded)
		return true
	}
	return r.view.Load().groups[group] == nil
}

// AtLeader makes attempts at a group's leader, whatever becomes of its ranges meanwhile.
func (r *Router) AtLeader(ctx context.Context, group string, attempt func(context.Context, native.Service, native.Target) error) (err error) {
	ctx, cancel := r.request(ctx)
	defer cancel()
	for err = errRerouted; errors.Is(err, errRerouted); {
		v := r.view.Load()
		if _, err = v.group(group); err == nil {
			err = r.retry(ctx, v, group, attempt)
		}
	}
	return err
}

// gaveUp matches its kind and its reason, but not the cause, which may be of another kind.
type gaveUp struct {
	kind, reason error
	subject      string
	cause        error
}

func (e *gaveUp) Error() string {
	if e.cause == nil {
		return fmt.Sprintf("%v: %s: %v", e.kind, e.subject, e.reason)
	}
	return fmt.Sprintf("%v: %s: %v", e.kind, e.subject, e.cause)
}

func (e *gaveUp) Unwrap() []error { return []error{e.kind, e.reason} }

// doubted is the error of a write that has failed after an attempt in doubt. No
// later refusal settles that one: it may be delayed, and meet another schema.
func doubted(err error) error {
	if e, ok := errors.AsType[*gaveUp](err); ok {
		e.kind = fault.ErrUnknownOutcome
		return e
	}
	return fmt.Errorf("%w: an attempt went unanswered, and the next was refused: %s", fault.ErrUnknownOutcome, err.Error())
}
