package appendlog

import (
	"cmp"
	"sync"
	"time"
)

// source is a log at a site.
type source struct{ site, log string }

// pageSizes says how many entries to fetch at once, so that a slow link brings them in time.
type pageSizes struct {
	mu      sync.Mutex
	reduced map[source]int
}

func (p *pageSizes) size(s source) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return cmp.Or(p.reduced[s], pageColumns)
}

// adapt takes note of a fetch.
func (p *pageSizes) adapt(s source, entries int, took time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	size := cmp.Or(p.reduced[s], pageColumns)
	switch {
	case took >= fetchPatience:
		size = max(size/8, 1)
	case took < fetchPatience/2 && entries == size:
		size *= 2
	}
	if p.reduced == nil || len(p.reduced) >= maxKnownLogs {
		p.reduced = map[source]int{}
	}
	if p.reduced[s] = size; size >= pageColumns {
		delete(p.reduced, s)
	}
}
