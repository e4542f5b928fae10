// Package turns decides who in a group may compact, and who should lead.
//
// Replicas apply the same log, so left alone they all compact at once, and no
// quorum is free of it. Taking turns keeps the leader and a majority undisturbed.
package turns

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// Policy is how a group deals with heavy compactions.
type Policy string

// The policies. The last three take turns, and differ in their choice of successor.
const (
	// Off leaves the leader in place, and compactions to Pebble.
	Off Policy = "off"
	// Paced is Off with background writes that yield to the log.
	Paced Policy = "paced"
	// Random picks any fit member.
	Random Policy = "random"
	// RoundRobin picks the next fit member after the leader.
	RoundRobin Policy = "rr"
	// Weighted picks the fit member with the least debt.
	Weighted Policy = "weighted"
)

// TakesTurns reports whether heavy compactions wait for a turn.
func (p Policy) TakesTurns() bool { return p == Random || p == RoundRobin || p == Weighted }

// UnmarshalText reads a policy's name.
func (p *Policy) UnmarshalText(text []byte) error {
	// To older YAML tools, a bare off is a boolean.
	if *p = Policy(strings.ToLower(string(text))); *p == "false" {
		*p = Off
	}
	if *p != Off && *p != Paced && !p.TakesTurns() {
		return fmt.Errorf("%q is not one of off, paced, random, rr, weighted", text)
	}
	return nil
}

// Report is what a replica says of itself.
type Report struct {
	Debt int64 `json:"debt"`
	// Heavy says that it has heavy work due, and Urgent that this cannot wait long.
	Heavy  bool `json:"heavy,omitempty"`
	Urgent bool `json:"urgent,omitempty"`
	// Compacting says that it is doing that work.
	Compacting bool `json:"compacting,omitempty"`
	// Continuing says that its last turn has only just ended.
	Continuing bool `json:"continuing,omitempty"`
	// NodeBusy says that its node is compacting for another group.
	NodeBusy bool `json:"node_busy,omitempty"`
}

// Member is a replica as its leader sees it.
type Member struct {
	Name string
	Report
	// CaughtUp says that it could take over without a wait.
	CaughtUp bool
}

// Fit reports whether the member could lead undisturbed by its own group's work.
func (m Member) Fit() bool { return m.CaughtUp && !m.Heavy && !m.Compacting }

// Group is all that a decision rests on.
type Group struct {
	Policy Policy
	Leader Member
	// Followers are in the group's order, starting after the leader.
	Followers []Member
	// Margin is the difference in debt that is worth a change of places.
	Margin int64
	// Cooled says that the leader has led for the cooldown.
	Cooled bool
}

// Plan is what the leader does next.
type Plan struct {
	// Turns names the members that may start one heavy compaction now.
	Turns []string
	// Successor, if set, is to take over, so that the leader can have a turn.
	Successor string
}

// Decide makes the plan. lot is a random number, for the policy Random.
//
// The last resort is not here: a store whose backlog is critical compacts
// without a turn, the leader's too.
func Decide(g Group, lot uint) (plan Plan) {
	if !g.Policy.TakesTurns() {
		return plan
	}
	if len(g.Followers) == 0 && g.Leader.Heavy && !g.Leader.Compacting {
		return Plan{Turns: []string{g.Leader.Name}}
	}
	waiting, free := g.queue()
	if place := slices.Index(waiting, g.Leader); g.Cooled && place >= 0 && place < free {
		plan.Successor = g.successor(lot)
	}
	for _, m := range waiting {
		switch {
		case free <= 0 || m.Name == plan.Successor:
		case m != g.Leader:
			plan.Turns, free = append(plan.Turns, m.Name), free-1
		case plan.Successor != "":
			free-- // kept for the leader, once it follows
		}
	}
	return plan
}

// queue returns who waits for a turn, the most indebted first, and how many may
// have one: up to a minority, or all if that does not keep up with the writes.
func (g Group) queue() (waiting []Member, free int) {
	free = len(g.Followers) / 2
	for _, m := range append(slices.Clone(g.Followers), g.Leader) {
		if m.Compacting {
			free--
		} else if m.Heavy {
			waiting = append(waiting, m)
		}
	}
	if slices.ContainsFunc(waiting, func(m Member) bool { return m.Urgent }) {
		free = len(waiting)
	}
	// A member that is halfway through its work is not interrupted for a trifle.
	claim := func(m Member) int64 {
		if m.Continuing {
			return m.Debt + g.Margin
		}
		return m.Debt
	}
	slices.SortStableFunc(waiting, func(a, b Member) int { return cmp.Compare(claim(b), claim(a)) })
	return waiting, free
}

// successor prefers a fit follower. Under heavy writes none ever is, and one
// with clearly less debt will do: its own turn is further off.
func (g Group) successor(lot uint) string {
	fit := only(g.Followers, func(m Member) bool {
		return m.Fit() || m.CaughtUp && !m.Compacting && !m.Urgent && m.Debt+g.Margin <= g.Leader.Debt
	})
	for _, better := range []func(Member) bool{func(m Member) bool { return !m.NodeBusy }, Member.Fit} {
		if best := only(fit, better); len(best) > 0 {
			fit = best
		}
	}
	switch {
	case len(fit) == 0:
		return ""
	case g.Policy == Random:
		return fit[lot%uint(len(fit))].Name
	case g.Policy == Weighted:
		return slices.MinFunc(fit, func(a, b Member) int { return cmp.Compare(a.Debt, b.Debt) }).Name
	default:
		return fit[0].Name
	}
}

func only(members []Member, keep func(Member) bool) []Member {
	return slices.DeleteFunc(slices.Clone(members), func(m Member) bool { return !keep(m) })
}
