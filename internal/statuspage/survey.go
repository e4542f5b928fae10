package statuspage

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/acazoo/acazoo/internal/events"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/version"
)

const (
	// window is how far back the timeline reaches.
	window = 5 * time.Minute
	// surveyLife keeps many viewers from costing more than one.
	surveyLife = 500 * time.Millisecond
)

// Survey is what the page shows.
type Survey struct {
	Cluster string `json:"cluster"`
	Node    string `json:"node"`
	Version string `json:"version"`
	// Now and the times of events are in milliseconds since 1970.
	Now int64 `json:"now"`
	route.Status
	Partitioner string            `json:"partitioner"`
	Arcs        []Arc             `json:"arcs"`
	Plan        []layout.Transfer `json:"plan"`
	Restoring   bool              `json:"restoring"`
	Events      []Event           `json:"events"`
}

// Arc is a range, with its share of the ring. In an ordered ring all count the same.
type Arc struct {
	Group string  `json:"group"`
	Share float64 `json:"share"`
}

// Event is an events.Event of some node.
type Event struct {
	Node   string      `json:"node"`
	Group  string      `json:"group"`
	Kind   events.Kind `json:"kind"`
	Cause  string      `json:"cause,omitempty"`
	At     int64       `json:"at"`
	Millis int64       `json:"millis"`
	Bytes  int64       `json:"bytes,omitempty"`
}

// Surveyor asks all nodes, on behalf of one.
type Surveyor struct {
	router *route.Router
	node   string

	mu     sync.Mutex
	latest Survey
	events map[string][]events.Event
}

// NewSurveyor returns one that has asked nothing yet.
func NewSurveyor(router *route.Router, node string) *Surveyor {
	return &Surveyor{router: router, node: node}
}

// Survey returns a recent one, which the caller must not change.
func (s *Surveyor) Survey() Survey {
	s.mu.Lock()
	defer s.mu.Unlock()
	if time.Since(time.UnixMilli(s.latest.Now)).Abs() < surveyLife {
		return s.latest
	}
	status := s.router.Status(context.Background())
	cluster := status.Layout
	s.collectEvents(status.Nodes)
	s.latest = Survey{
		Cluster: cluster.Name, Node: s.node, Version: version.String(), Now: time.Now().UnixMilli(), Status: status,
		Partitioner: cluster.Partitioner.String(), Plan: cluster.Plan, Restoring: cluster.Restore != 0,
	}
	for _, arc := range cluster.Ring.Arcs() {
		share := 1 / float64(len(cluster.Ring.Arcs()))
		if cluster.Partitioner.Hashed() {
			share = layout.ShareOf(arc.Range)
		}
		s.latest.Arcs = append(s.latest.Arcs, Arc{arc.Owner, share})
	}
	for node, list := range s.events {
		for _, e := range list {
			if time.Since(e.Began.Add(e.Duration)) < window {
				s.latest.Events = append(s.latest.Events, Event{node, e.Group, e.Kind, e.Cause, e.Began.UnixMilli(), e.Duration.Milliseconds(), e.Bytes})
			}
		}
	}
	slices.SortFunc(s.latest.Events, func(a, b Event) int { return cmp.Compare(a.At, b.At) })
	return s.latest
}

// collectEvents keeps those of a node that is down, which are the ones that explain an outage.
func (s *Surveyor) collectEvents(nodes []route.NodeStatus) {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	lists := make([][]events.Event, len(nodes))
	var asking sync.WaitGroup
	for i, node := range nodes {
		if lists[i] = s.events[node.Name]; node.Up {
			asking.Go(func() { lists[i] = extend(ctx, s.router.Node(node.Name), lists[i]) })
		}
	}
	asking.Wait()
	s.events = map[string][]events.Event{}
	for i, node := range nodes {
		s.events[node.Name] = lists[i][max(0, len(lists[i])-events.Capacity):]
	}
}

// extend asks for the last known event again, as a node that has restarted numbers them anew.
func extend(ctx context.Context, node native.Service, known []events.Event) []events.Event {
	if len(known) > 0 {
		last := known[len(known)-1]
		if more, err := node.Events(ctx, last.Sequence-1); err != nil || len(more) > 0 && more[0].Began.Equal(last.Began) {
			return append(known, more[min(1, len(more)):]...)
		}
	}
	all, _ := node.Events(ctx, 0) // the next survey asks again
	return append(slices.DeleteFunc(known, func(e events.Event) bool { return len(all) > 0 && !e.Began.Before(all[0].Began) }), all...)
}
