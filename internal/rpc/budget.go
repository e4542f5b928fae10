package rpc

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"
)

// What all the connections of a server may have in flight. Each size of request
// has a budget of its own, so that large ones that stall do not hold up small ones.
const (
	// A small request fits a read buffer. It counts only on a pipelined connection
	// that is running freeRequests already, and then as at least smallRequestBytes.
	smallBudgetBytes  = 32 << 20
	smallRequestBytes = 8 << 10
	freeRequests      = 4

	mediumRequestBytes = 1 << 20
	mediumBudgetBytes  = 8 << 20
	largeBudgetBytes   = 32 << 20

	// A reply counts if it is over freeReplyBytes, until the client has taken it.
	freeReplyBytes   = 32 << 10
	replyBudgetBytes = 64 << 20
	replyPatience    = 2 * time.Second

	// maxIdleWorkers is how many goroutines may wait for further requests.
	maxIdleWorkers = 2048
)

var (
	errNoRoom      = errors.New("the server has had no room for the request")
	errNoReplyRoom = errors.New("the server is overloaded with large replies: try again, or read less at a time")
)

type budgets struct {
	small, medium, large, replies *semaphore.Weighted
	builders                      chan struct{}
	idleWorkers                   atomic.Int32
}

func newBudgets() *budgets {
	return &budgets{
		small: semaphore.NewWeighted(smallBudgetBytes), medium: semaphore.NewWeighted(mediumBudgetBytes),
		large: semaphore.NewWeighted(largeBudgetBytes), replies: semaphore.NewWeighted(replyBudgetBytes),
		builders: make(chan struct{}, maxBuilders),
	}
}

// claim is a share of a budget. The zero claim holds nothing.
type claim struct {
	budget *semaphore.Weighted
	bytes  int64
}

func (c claim) release() {
	if c.budget != nil {
		c.budget.Release(c.bytes)
	}
}

// forRequest returns what a request costs. The ceiling lets any frame run, if alone.
func (b *budgets) forRequest(size int) claim {
	switch {
	case size <= bufferedFrameBytes:
		return claim{b.small, int64(max(size, smallRequestBytes))}
	case size <= mediumRequestBytes:
		return claim{b.medium, int64(size)}
	default:
		return claim{b.large, int64(min(size, largeBudgetBytes))}
	}
}

// acquire waits for room, but not for ever: while nothing reads from the socket,
// nothing would notice that the client has gone.
func (c claim) acquire(ctx context.Context, patience time.Duration, cause error) (claim, error) {
	if c.budget.TryAcquire(c.bytes) {
		return c, nil
	}
	ctx, cancel := context.WithTimeoutCause(ctx, patience, cause)
	defer cancel()
	if c.budget.Acquire(ctx, c.bytes) != nil {
		return claim{}, context.Cause(ctx)
	}
	return c, nil
}

// claimReply waits only in a builder's place, as the reply takes up its memory meanwhile.
func (b *budgets) claimReply(ctx context.Context, own *holdings, size int) (claim, error) {
	if size <= freeReplyBytes {
		return claim{}, nil
	}
	c := claim{b.replies, int64(min(size, replyBudgetBytes))}
	if c.budget.TryAcquire(c.bytes) {
		return c, nil
	}
	if !own.tryToBuild() {
		return claim{}, errNoReplyRoom
	}
	return c.acquire(ctx, replyPatience, errNoReplyRoom)
}
