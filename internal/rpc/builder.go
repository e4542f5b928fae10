package rpc

import (
	"context"
	"sync"
)

// maxBuilders is how many handlers of a server may be building a large reply. Until
// that is encoded nobody knows its size, and it takes that several times over.
const maxBuilders = 2

// builder is one goroutine's place among those, for one request after another.
type builder struct {
	places chan struct{}

	mu            sync.Mutex
	active, holds bool
}

type builderKey struct{}

func (b *budgets) newBuilder(ctx context.Context) (context.Context, *builder) {
	own := &builder{places: b.builders}
	return context.WithValue(ctx, builderKey{}, own), own
}

// AwaitRoomForLargeReply is for a handler, or what it calls, before it builds one.
// Outside a handler it returns at once.
func AwaitRoomForLargeReply(ctx context.Context) error {
	b, ok := ctx.Value(builderKey{}).(*builder)
	if !ok {
		return nil
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.holds || !b.active {
		return nil
	}
	select {
	case b.places <- struct{}{}:
		b.holds = true
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (b *builder) tryPlace() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.holds {
		select {
		case b.places <- struct{}{}:
			b.holds = true
		default:
		}
	}
	return b.holds
}

// setActive marks the start of a request, or that its reply is ready to send.
func (b *builder) setActive(active bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.holds {
		<-b.places
	}
	b.active, b.holds = active, false
}
