package route

import (
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/table"
)

// freshFor is how long a stamp is trusted to be within the group's memory of writes.
const freshFor = time.Second

// started is the origin of a monotonic clock.
var started = time.Now()

// group is what the router has learnt of one group. All of it is a hint: a
// wrong guess costs a redirect.
type group struct {
	name    string
	subject string // for errors
	// seen is the highest stamp that the group has reported.
	seen atomic.Int64
	// seenAt is when its leader last reported one, as the time since started.
	seenAt atomic.Int64
	probes singleflight.Group

	mu sync.Mutex
	// names are the members. They are replaced, never changed.
	names []string
	// guess is the leader, or else the member to ask next.
	guess string
	epoch uint64
	// reader is the member that timeline reads go to first.
	reader string
}

// newGroup starts with this node's own replica, or else spreads clients over all.
func newGroup(g layout.Group, self string) *group {
	if !slices.Contains(g.Members, self) {
		self = g.Members[rand.IntN(len(g.Members))]
	}
	return &group{name: g.Name, subject: "group " + g.Name, guess: self, reader: self}
}

func (g *group) members() []string {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.names
}

func (g *group) setMembers(names []string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.names = names
	for _, hint := range []*string{&g.guess, &g.reader} {
		if !slices.Contains(names, *hint) {
			*hint = names[rand.IntN(len(names))]
		}
	}
}

func (g *group) nearest() string {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.reader
}

// avoid moves timeline reads away from a member that has failed one.
func (g *group) avoid(node string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.reader == node {
		g.reader = after(g.names, node)
	}
}

func (g *group) pick() string {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.guess
}

// redirect takes a member's word for who leads.
func (g *group) redirect(leader string, epoch uint64) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if slices.Contains(g.names, leader) {
		g.guess, g.epoch = leader, max(g.epoch, epoch)
	}
}

// isNews reports whether an epoch is no older than the latest heard of.
func (g *group) isNews(epoch uint64) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return epoch >= g.epoch
}

// skip moves on from a member that could not help, unless someone already has.
func (g *group) skip(node string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.guess == node {
		g.guess = after(g.names, node)
	}
}

func after(members []string, node string) string {
	return members[(slices.Index(members, node)+1)%len(members)]
}

func (g *group) latestSeen() table.Stamp { return table.Stamp(g.seen.Load()) }

// seenRecently reports whether latestSeen is fit for native.Once.
func (g *group) seenRecently() bool {
	seenAt := time.Duration(g.seenAt.Load())
	return seenAt != 0 && time.Since(started)-seenAt < freshFor
}

func (g *group) observeLeader(stamp table.Stamp) {
	g.observe(stamp)
	g.seenAt.Store(int64(time.Since(started)))
}

func (g *group) observe(stamp table.Stamp) {
	for {
		if seen := g.seen.Load(); seen >= int64(stamp) || g.seen.CompareAndSwap(seen, int64(stamp)) {
			return
		}
	}
}
