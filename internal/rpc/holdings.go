package rpc

import (
	"context"
	"sync"
)

// maxBuilders is how many handlers of a server may be building a large reply. Until
// that is encoded nobody knows its size, and it takes that several times over.
const maxBuilders = 2

// holdings are what one goroutine's request, one after another, has of the budgets.
type holdings struct {
	builders chan struct{}

	mu               sync.Mutex
	request          claim
	active, building bool
}

type holdingsKey struct{}

func (b *budgets) newHoldings(ctx context.Context) (context.Context, *holdings) {
	h := &holdings{builders: b.builders}
	return context.WithValue(ctx, holdingsKey{}, h), h
}

func (h *holdings) begin(request claim) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.request, h.active = request, true
}

// endBuilding is for when the reply is ready to send.
func (h *holdings) endBuilding() {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.building {
		<-h.builders
	}
	h.active, h.building = false, false
}

func (h *holdings) releaseRequest() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.request.release()
	h.request = claim{}
}

// ReleaseRequest is for a handler that is done with its arguments, and will now wait
// for another server. That one may be waiting for room here.
func ReleaseRequest(ctx context.Context) {
	if h, ok := ctx.Value(holdingsKey{}).(*holdings); ok {
		h.releaseRequest()
	}
}

// AwaitRoomForLargeReply is for a handler, or what it calls, before it builds one.
// Outside a handler it returns at once.
func AwaitRoomForLargeReply(ctx context.Context) error {
	h, ok := ctx.Value(holdingsKey{}).(*holdings)
	if !ok {
		return nil
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.building || !h.active {
		return nil
	}
	select {
	case h.builders <- struct{}{}:
		h.building = true
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (h *holdings) tryToBuild() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !h.building {
		select {
		case h.builders <- struct{}{}:
			h.building = true
		default:
		}
	}
	return h.building
}
