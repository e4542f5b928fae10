package scenario

import (
	"cmp"
	"slices"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/events"
)

// shares divides a run by how many of a group's replicas are compacting.
type shares struct{ none, minority, majority float64 }

// compactionShares takes marks that lie within the run. A replica counts once,
// however many compactions it has in progress.
func compactionShares(marks []bench.Mark, replicas int, elapsed time.Duration) shares {
	type edge struct {
		at     time.Duration
		node   string
		change int
	}
	var edges []edge
	for _, m := range marks {
		if m.Kind == string(events.Compaction) {
			edges = append(edges, edge{m.At, m.Node, +1}, edge{m.At + m.Duration, m.Node, -1})
		}
	}
	slices.SortFunc(edges, func(a, b edge) int { return cmp.Compare(a.at, b.at) })

	var minority, majority, previous time.Duration
	inProgress := map[string]int{}
	for _, e := range edges {
		if busy := len(inProgress); busy > replicas/2 {
			majority += e.at - previous
		} else if busy > 0 {
			minority += e.at - previous
		}
		previous = e.at
		if inProgress[e.node] += e.change; inProgress[e.node] == 0 {
			delete(inProgress, e.node)
		}
	}
	share := func(d time.Duration) float64 { return float64(d) / float64(elapsed) }
	return shares{share(elapsed - minority - majority), share(minority), share(majority)}
}
