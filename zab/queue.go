package zab

import "sync"

// signal wakes one goroutine. Raising it again before that has run does nothing.
type signal chan struct{}

func newSignal() signal { return make(signal, 1) }

func (s signal) raise() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// queue passes work to one goroutine, which takes all that has gathered. Pushing
// never blocks; the core's windows bound the length.
type queue[T any] struct {
	ready signal

	mu           sync.Mutex
	items, taken []T
}

func newQueue[T any]() queue[T] { return queue[T]{ready: newSignal()} }

func (q *queue[T]) push(item T) {
	q.mu.Lock()
	q.items = append(q.items, item)
	q.mu.Unlock()
	q.ready.raise()
}

// take returns the queued items, which are valid until the next call.
func (q *queue[T]) take() []T {
	clear(q.taken)
	q.mu.Lock()
	defer q.mu.Unlock()
	q.items, q.taken = q.taken[:0], q.items
	return q.taken
}
