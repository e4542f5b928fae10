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

// avoidFor is how long a replica that has failed a timeline read is spared the next.
const avoidFor = 10 * time.Second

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
	// unstamped counts the router's writes to it whose stamps it has not learnt, and covered how many of those seen is known to pass.
	unstamped, covered atomic.Int64
	probes             singleflight.Group

	mu sync.Mutex
	// names are the members. They are replaced, never changed.
	names []string
	// guess is the leader, or else the member to ask next.
	guess string
	epoch uint64
	// readers are all replicas, in the order in which timeline reads try them. They too are
	// replaced. For a while after avoidedAt, the first so many are skipped.
	readers   []string
	skipped   int
	avoidedAt time.Time
	// spread makes clients start at different members.
	spread int
}

// newGroup starts with this node's own replica, or else spreads clients over all.
func newGroup(g layout.Group, self string) *group {
	if !slices.Contains(g.Members, self) {
		self = g.Members[rand.IntN(len(g.Members))]
	}
	return &group{name: g.Name, subject: "group " + g.Name, guess: self, spread: slices.Index(g.Members, self)}
}

func (g *group) members() []string {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.names
}

func (g *group) setReplicas(described layout.Group, near []string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.names = described.Members; !slices.Contains(g.names, g.guess) {
		g.guess = g.names[rand.IntN(len(g.names))]
	}
	first, readers := g.spread%len(g.names), []string(nil)
	for _, node := range slices.Concat(near, g.names[first:], described.Hosts()) {
		if slices.Contains(described.Hosts(), node) && !slices.Contains(readers, node) {
			readers = append(readers, node)
		}
	}
	if !slices.Equal(readers, g.readers) {
		g.readers, g.skipped = readers, 0
	}
}

// nearest returns all replicas, from the one that a timeline read should try first.
func (g *group) nearest() []string {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.skipped == 0 || time.Since(g.avoidedAt) > avoidFor {
		g.skipped = 0
		return g.readers
	}
	return slices.Concat(g.readers[g.skipped:], g.readers[:g.skipped])
}

// avoid moves timeline reads away from a replica that has failed one.
func (g *group) avoid(node string) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.readers[g.skipped] == node {
		g.skipped, g.avoidedAt = (g.skipped+1)%len(g.readers), time.Now()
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
