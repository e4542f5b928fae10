package replica

import (
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/internal/turns"
	"github.com/acazoo/acazoo/zab"
)

const (
	// reportInterval is how often a follower reports when nothing has changed.
	reportInterval = 250 * time.Millisecond
	// hearsayLimit is how long the leader assumes that a follower is compacting
	// without its word: after granting it a turn, and at the start of a term.
	hearsayLimit = 2 * reportInterval
	// reportLife is how long a report counts.
	reportLife = 8 * reportInterval
	// maxSuccessorLag, in entries, keeps the pause of a handover short.
	maxSuccessorLag = 512
	maxUnreadNotes  = 64
)

// Compaction says how a replica takes turns with the others of its group.
type Compaction struct {
	Policy turns.Policy
	// Threshold is the debt, in bytes, that counts as heavy.
	Threshold int64
	// Cooldown is how long a leader stays before it hands over for a turn.
	Cooldown time.Duration
	// Disk is shared by the replicas of a node.
	Disk *Disk
}

// compactor is a replica's part in the turns. All of it is advice: a lost note
// or a wrong decision costs time, and never data.
type compactor struct {
	Compaction
	replica *Replica
	self    string
	notes   chan note
	// stirred is raised when the store's backlog changes.
	stirred chan struct{}

	// hasTurn holds from a grant until one heavy compaction has ended, or none is
	// due. startedBefore is the store's count of them at the grant.
	hasTurn       bool
	startedBefore int
	turnEnded     time.Time
	// granted numbers the last grant from this epoch's leader.
	granted int
	// reported is the last report sent, and when.
	reported   turns.Report
	reportedAt time.Time
	// counted says that the replica is among Disk.compacting.
	counted bool
	// observing says that no quorum waits for this replica, so that it needs no turns.
	observing atomic.Bool
	// fullFollower names one whose disk is nearly full, if the leader knows of any.
	fullFollower atomic.Pointer[string]

	mu sync.Mutex
	// others are the rest of the group, in order from this member on. The reluctant
	// should not lead.
	others, reluctant []string
	// What the leader knows of its followers, since it began to lead in epoch.
	epoch     zab.Epoch
	since     time.Time
	followers map[string]follower
}

type follower struct {
	report  turns.Report
	full    bool
	heardAt time.Time
	// turn numbers its last grant. grantedAt is set until a report shows that it has that.
	turn      int
	grantedAt time.Time
}

func newCompactor(r *Replica, o Options) *compactor {
	c := &compactor{
		Compaction: o.Compaction, replica: r, self: o.Log.Self,
		notes: make(chan note, maxUnreadNotes), stirred: make(chan struct{}, 1), followers: map[string]follower{},
	}
	c.Disk = cmp.Or(c.Disk, &Disk{})
	c.setMembers(o.Log.Members, nil)
	return c
}

func (c *compactor) setMembers(members []zab.Member, reluctant []string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.others, c.reluctant = nil, reluctant
	place := slices.IndexFunc(members, func(m zab.Member) bool { return m.Name == c.self })
	for i := 1; place >= 0 && i < len(members); i++ {
		c.others = append(c.others, members[(place+i)%len(members)].Name)
	}
}

func (c *compactor) stir() {
	select {
	case c.stirred <- struct{}{}:
	default:
	}
}

func (c *compactor) run(ctx context.Context) {
	ticker := time.NewTicker(reportInterval / 2)
	defer ticker.Stop()
	defer c.share(false)
	for s := c.replica.standing(); ; {
		select {
		case <-ctx.Done():
			return
		case n := <-c.notes:
			c.take(n)
		case <-s.Changed:
		case <-c.stirred:
		case <-ticker.C:
		}
		s = c.replica.standing()
		c.enter(s)
		if c.noteFullDisks(); s.Role == zab.Leading {
			c.lead(ctx, s)
		} else {
			c.follow(s)
		}
	}
}

// enter forgets what was said in an earlier epoch.
func (c *compactor) enter(s *zab.Status) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if s.Epoch != c.epoch {
		c.epoch, c.since, c.reportedAt, c.granted = s.Epoch, time.Now(), time.Time{}, 0
		clear(c.followers)
	}
}

func (c *compactor) take(n note) {
	s := c.replica.standing()
	switch c.enter(s); {
	case n.Epoch != s.Epoch:
	case n.Turn != 0:
		c.beginTurn()
		c.granted, c.reportedAt = n.Turn, time.Time{}
	case n.Report != nil:
		c.mu.Lock()
		defer c.mu.Unlock()
		f := c.followers[n.from]
		if f.report, f.full, f.heardAt = *n.Report, n.Full, time.Now(); n.Granted == f.turn {
			f.grantedAt = time.Time{}
		}
		c.followers[n.from] = f
	}
}

func (c *compactor) beginTurn() {
	if !c.hasTurn {
		c.hasTurn, c.startedBefore = true, c.replica.store.Backlog().Started
		c.replica.store.AllowHeavy(true)
	}
}

func (c *compactor) endTurn() {
	if c.hasTurn {
		c.hasTurn, c.turnEnded = false, time.Now()
		c.replica.store.AllowHeavy(false)
	}
}

// report ends a turn that is over, and returns how the replica stands.
func (c *compactor) report() turns.Report {
	backlog := c.replica.store.Backlog()
	if !backlog.Heavy || backlog.Started != c.startedBefore && !backlog.Running {
		c.endTurn()
	}
	c.share(c.hasTurn || backlog.Running)
	neighbours := c.Disk.compacting.Load()
	if c.counted {
		neighbours--
	}
	return turns.Report{
		Debt: backlog.Debt, Heavy: backlog.Heavy, Urgent: backlog.Urgent, NodeBusy: neighbours > 0,
		Compacting: c.counted, Continuing: time.Since(c.turnEnded) < reportInterval,
	}
}

// share tells the node's other replicas whether this one is compacting.
func (c *compactor) share(compacting bool) {
	if compacting && !c.counted {
		c.Disk.compacting.Add(1)
	} else if !compacting && c.counted {
		c.Disk.compacting.Add(-1)
	}
	c.counted = compacting
}

func (c *compactor) follow(s *zab.Status) {
	report := c.report()
	if report.Heavy && c.observing.Load() {
		c.beginTurn()
	}
	if s.Role == zab.Following && (report != c.reported || time.Since(c.reportedAt) >= reportInterval) {
		c.reported, c.reportedAt = report, time.Now()
		c.replica.tell(s.Leader, note{Epoch: s.Epoch, Report: &report, Full: c.Disk.full.Load(), Granted: c.granted})
	}
}

func (c *compactor) lead(ctx context.Context, s *zab.Status) {
	followers, learners := c.survey()
	if len(followers) > 0 {
		c.endTurn() // it may have been elected in the middle of one
	}
	plan := turns.Decide(turns.Group{
		Policy: c.Policy, Leader: turns.Member{Name: c.self, Report: c.report()}, Followers: followers,
		Margin: c.Threshold, Cooled: time.Since(c.since) >= c.Cooldown && c.replica.logHeldAt.Load() == nil,
	}, rand.Uint())
	for _, m := range learners { // no quorum waits for them
		if m.Heavy && !m.Compacting {
			plan.Turns = append(plan.Turns, m.Name)
		}
	}
	for _, member := range plan.Turns {
		if member == c.self {
			c.beginTurn()
			continue
		}
		c.mu.Lock()
		f := c.followers[member]
		f.turn, f.grantedAt = f.turn+1, time.Now()
		c.followers[member] = f
		c.mu.Unlock()
		c.replica.tell(member, note{Epoch: s.Epoch, Turn: f.turn})
	}
	if plan.Successor != "" {
		if err := c.replica.Handover(ctx, 0, plan.Successor, "compaction"); err != nil {
			c.replica.logger.Debug("a handover failed", "to", plan.Successor, "cause", err)
			_ = pause.For(ctx, reportInterval)
		}
	}
}

// survey returns the other members as the leader knows them, with a vote and without.
func (c *compactor) survey() (followers, learners []turns.Member) {
	roster, _ := c.replica.node.Roster()
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, name := range c.others {
		f, m := c.followers[name], turns.Member{Name: name}
		lag, inTouch := c.replica.node.Lag(name)
		if time.Since(f.heardAt) < reportLife {
			m.Report, m.CaughtUp = f.report, inTouch && lag <= maxSuccessorLag && !slices.Contains(c.reluctant, name)
			m.Compacting = m.Compacting || time.Since(f.grantedAt) < hearsayLimit
		} else {
			m.Compacting = time.Since(c.since) < hearsayLimit
		}
		if slices.Contains(roster.Voters, name) {
			followers = append(followers, m)
		} else {
			learners = append(learners, m)
		}
	}
	return followers, learners
}
