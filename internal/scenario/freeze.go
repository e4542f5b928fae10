package scenario

import (
	"context"
	"time"

	"github.com/acazoo/acazoo/internal/pause"
)

const (
	// freezeTime is how late a sleeper must wake to show that the whole machine
	// stood still, as a virtual one does when its host pauses it.
	freezeTime  = 70 * time.Millisecond
	freezeProbe = 10 * time.Millisecond
	// maxRepeats is how often a measurement is made again for that.
	maxRepeats = 3
)

// awaitFreeze returns true when this process has been kept from running, or false when ctx ends.
func awaitFreeze(ctx context.Context) bool {
	for last := time.Now(); pause.For(ctx, freezeProbe) == nil; last = time.Now() {
		if time.Since(last) >= freezeTime {
			return true
		}
	}
	return false
}

// observeUnfrozen is observe for a latency. One freeze delays about 1% of a run's
// operations, and would be its p99 under any policy, so such a run is cut short
// and made again. The last attempt stands whatever happens.
func (c *cluster) observeUnfrozen(ctx context.Context, rate float64, handovers int) (o observation, err error) {
	for repeats := 0; ; repeats++ {
		o, err = c.observe(ctx, rate, handovers, repeats < maxRepeats)
		if o.repeats = repeats; err != nil || !o.frozen {
			return o, err
		}
		c.logf("the machine froze; measuring again")
	}
}
