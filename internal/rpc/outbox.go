package rpc

import (
	"context"
	"net"
	"runtime"
	"sync"

	"github.com/acazoo/acazoo/internal/scratch"
)

const (
	// outboxBytes is the backlog at which senders start to wait. A frame of any
	// size may join a smaller backlog.
	outboxBytes = 512 << 10

	// fullWriteBytes is a backlog large enough that waiting for more would save little.
	fullWriteBytes = 32 << 10
)

// outbox queues the frames of many goroutines for one writer, which sends all
// that have gathered in one system call.
type outbox struct {
	wake chan struct{} // holds a token while the writer has something to look at

	mu      sync.Mutex
	backlog []byte
	taken   int64         // bytes that have ever left the backlog for the socket
	room    chan struct{} // closed when the backlog is taken; nil while nobody waits
	closed  bool
}

func newOutbox() *outbox { return &outbox{wake: make(chan struct{}, 1)} }

// put queues a copy of frame and returns its offset in the stream. After an
// error the frame is not queued.
func (o *outbox) put(ctx context.Context, frame []byte) (offset int64, err error) {
	o.mu.Lock()
	for len(o.backlog) >= outboxBytes && !o.closed {
		if o.room == nil {
			o.room = make(chan struct{})
		}
		room := o.room
		o.mu.Unlock()
		select {
		case <-room:
		case <-ctx.Done():
			return 0, ctx.Err()
		}
		o.mu.Lock()
	}
	defer o.mu.Unlock()
	if o.closed {
		return 0, net.ErrClosed
	}
	if len(o.backlog) == 0 {
		o.wakeWriter()
	}
	offset = o.taken + int64(len(o.backlog))
	o.backlog = append(scratch.Grow(o.backlog, len(frame)), frame...)
	return offset, nil
}

// drain is the writer. It returns when the outbox is closed or a write fails.
func (o *outbox) drain(to *socket) error {
	var batch []byte
	for {
		<-o.wake
		if o.backlogBytes() < fullWriteBytes {
			// The scheduler runs a woken goroutine next, ahead of others that
			// are about to add frames. Yielding lets them share this write.
			runtime.Gosched()
		}
		var open bool
		if batch, open = o.take(scratch.Reset(batch, keptBufferBytes)); !open {
			return nil
		}
		if err := to.writeFrames(batch); err != nil {
			return err
		}
	}
}

func (o *outbox) backlogBytes() int {
	o.mu.Lock()
	defer o.mu.Unlock()
	return len(o.backlog)
}

// take swaps the backlog for an empty buffer.
func (o *outbox) take(empty []byte) (batch []byte, open bool) {
	o.mu.Lock()
	defer o.mu.Unlock()
	batch, o.backlog = o.backlog, empty
	o.taken += int64(len(batch))
	o.wakeSendersLocked()
	return batch, !o.closed
}

// close discards the backlog. Frames from the returned offset on are never sent.
func (o *outbox) close() (firstUnsent int64) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.closed, o.backlog = true, nil
	o.wakeWriter()
	o.wakeSendersLocked()
	return o.taken
}

func (o *outbox) wakeWriter() {
	select {
	case o.wake <- struct{}{}:
	default:
	}
}

func (o *outbox) wakeSendersLocked() {
	if o.room != nil {
		close(o.room)
		o.room = nil
	}
}
