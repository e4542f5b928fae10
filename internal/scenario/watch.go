package scenario

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/events"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/internal/route"
)

const (
	// eventInterval can be long, as a node keeps thousands of events.
	eventInterval = 500 * time.Millisecond
	eventTimeout  = time.Second
)

// WatchEvents collects the flushes, compactions and changes of leader of the whole
// cluster to which the addresses lead. stop must be called, and works also after
// ctx has ended. It returns what has finished since began, by the nodes' clocks.
func WatchEvents(ctx context.Context, nativeAddresses []string) (stop func(began time.Time) []bench.Mark, err error) {
	layout, err := route.Discover(ctx, nativeAddresses, native.Credentials{})
	if err != nil {
		return nil, err
	}
	router := route.New(layout, route.Options{})
	w := watch(ctx, router)
	return func(began time.Time) []bench.Mark {
		defer router.Close()
		w.stop()
		return w.marks(began)
	}, nil
}

// watcher polls every node for its events.
type watcher struct {
	feeds []*feed
	// stop returns after a last poll.
	stop func()
}

func watch(ctx context.Context, router *route.Router) *watcher {
	ctx, cancel := context.WithCancel(ctx)
	var polling sync.WaitGroup
	w := &watcher{stop: func() { cancel(); polling.Wait() }}
	for _, node := range router.Cluster().Nodes {
		f := &feed{node: node.Name, fetch: router.Node(node.Name).Events}
		w.feeds = append(w.feeds, f)
		polling.Go(func() {
			for pause.For(ctx, eventInterval) == nil {
				f.poll(ctx)
			}
			f.poll(context.WithoutCancel(ctx))
		})
	}
	return w
}

// marks returns the events so far in order, without what lies before began.
func (w *watcher) marks(began time.Time) (marks []bench.Mark) {
	for _, f := range w.feeds {
		for _, e := range f.collected() {
			if end := e.Began.Add(e.Duration).Sub(began); end >= 0 {
				at := max(0, e.Began.Sub(began))
				marks = append(marks, bench.Mark{Node: f.node, Kind: string(e.Kind), At: at, Duration: end - at})
			}
		}
	}
	slices.SortStableFunc(marks, func(a, b bench.Mark) int { return cmp.Compare(a.At, b.At) })
	return marks
}

// marksUntil cuts off what lies after end.
func marksUntil(marks []bench.Mark, end time.Duration) (kept []bench.Mark) {
	for _, m := range marks {
		if m.At <= end {
			m.Duration = min(m.Duration, end-m.At)
			kept = append(kept, m)
		}
	}
	return kept
}

func countHandovers(marks []bench.Mark) int { return countMarks(marks, events.Handover) }

func countMarks(marks []bench.Mark, kind events.Kind) (count int) {
	for _, m := range marks {
		if m.Kind == string(kind) {
			count++
		}
	}
	return count
}

// feed is the events of one node. One goroutine polls it.
type feed struct {
	node  string
	fetch func(ctx context.Context, after uint64) ([]events.Event, error)
	last  events.Event

	mu     sync.Mutex
	events []events.Event
}

// poll leaves a node that does not answer to the next poll.
func (f *feed) poll(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, eventTimeout)
	defer cancel()
	fresh, err := f.fetchFresh(ctx)
	if err != nil || len(fresh) == 0 {
		return
	}
	f.last = fresh[len(fresh)-1]
	f.mu.Lock()
	defer f.mu.Unlock()
	f.events = append(f.events, fresh...)
}

// fetchFresh asks for the last event again. If the node no longer has it, it has
// restarted and numbers anew, or has moved on so far that all it has is new.
func (f *feed) fetchFresh(ctx context.Context) ([]events.Event, error) {
	if f.last.Sequence > 0 {
		batch, err := f.fetch(ctx, f.last.Sequence-1)
		if err != nil {
			return nil, err
		}
		if len(batch) > 0 && batch[0].Began.Equal(f.last.Began) {
			return batch[1:], nil
		}
	}
	return f.fetch(ctx, 0)
}

func (f *feed) collected() []events.Event {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.events
}
