package scenario

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/events"
)

func TestFeedTakesEachEventOnceAcrossRestarts(t *testing.T) {
	log := new(events.Log)
	f := &feed{fetch: func(_ context.Context, after uint64) ([]events.Event, error) { return log.After(after), nil }}
	var want []int64
	addAndPoll := func(count int) {
		for range count {
			second := int64(len(want))
			log.Add(events.Event{Began: time.Unix(second, 0)})
			want = append(want, second)
		}
		f.poll(t.Context())
	}
	addAndPoll(2)
	addAndPoll(0)
	addAndPoll(1)
	for _, count := range []int{1, 5} { // fewer than before the restart, and more
		log = new(events.Log)
		addAndPoll(count)
	}
	var got []int64
	for _, e := range f.collected() {
		got = append(got, e.Began.Unix())
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, wanted %v", got, want)
	}
}

func TestMarksAreCutToTheRun(t *testing.T) {
	began := time.Unix(1000, 0)
	event := func(kind events.Kind, at, duration time.Duration) events.Event {
		return events.Event{Kind: kind, Began: began.Add(at), Duration: duration}
	}
	w := watcher{feeds: []*feed{
		{node: "n1", events: []events.Event{event(events.Leader, -5, 0), event(events.Compaction, 90, 30), event(events.Flush, 130, 5)}},
		{node: "n2", events: []events.Event{event(events.Flush, -10, 15), event(events.Handover, 50, 0)}},
	}}
	got := marksUntil(w.marks(began), 100)
	want := []bench.Mark{
		{Node: "n2", Kind: "flush", Duration: 5},
		{Node: "n2", Kind: "handover", At: 50},
		{Node: "n1", Kind: "compaction", At: 90, Duration: 10},
	}
	if !slices.Equal(got, want) || countHandovers(got) != 1 {
		t.Errorf("got %v with %d handovers, wanted %v with one", got, countHandovers(got), want)
	}
}
