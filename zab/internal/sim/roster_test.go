package sim

import "testing"

func (s scene) change(leader, voter *node) {
	s.t.Helper()
	var p *proposal
	s.await("a roster to be taken", electionTimeout, func() bool { p = leader.toggle(voter); return p != nil })
	s.await("it to be committed", electionTimeout, func() bool { return leader.state == p })
}

// Either roster has a quorum that the other's does not meet, so both must never be in force.
func TestFault23RosterThatALeaderLeftOnAMinorityCannotWinLater(t *testing.T) {
	playWithSpares(t, 4, 1, func(s scene, first *node, others []*node) {
		newcomer := others[3]
		s.runFor(2 * tickInterval)
		for _, n := range others[:3] {
			s.net.cut(first, n)
		}
		stranded := first.toggle(newcomer)
		s.require(stranded != nil && first.toggle(others[0]) == nil, "it took no change, or two at once")
		second := s.awaitLeaderOtherThan(first)
		s.change(second, first)
		s.commit(second, 1)
		kept := second.state

		s.await("the first leader to resign", 2*electionTimeout, func() bool { return !first.leads() })
		second.crash(false)
		s.net.heal()
		s.require(s.awaitLeaderOtherThan(second).state.descendsFrom(kept), "the stranded roster has won")
	})
}

func TestEveryFounderCanBeReplaced(t *testing.T) {
	playWithSpares(t, 3, 3, func(s scene, leader *node, others []*node) {
		for _, n := range others[2:] {
			s.change(leader, n)
		}
		s.require(leader.toggle(leader) == nil, "the leader removed itself")
		successor := others[2]
		s.await("a handover", electionTimeout, func() bool {
			leader.input(func() { _ = leader.member.Handover(successor.id) })
			return leader.member.Busy()
		})
		s.await("the successor", electionTimeout, successor.leads)
		for _, n := range []*node{leader, others[0], others[1]} {
			s.change(successor, n)
			n.crash(false)
		}
		successor.crash(false)
		s.commit(s.awaitLeaderOtherThan(successor), 1)
	})
}

func TestNewcomerReplacesADeadVoter(t *testing.T) {
	playWithSpares(t, 3, 1, func(s scene, leader *node, others []*node) {
		dead, newcomer := others[0], others[2]
		dead.crash(true)
		newcomer.wipe()
		s.runFor(5 * tickInterval)
		s.require(leader.toggle(newcomer) == nil, "a member that is away got a vote")
		s.require(leader.toggle(others[1]) == nil, "the voters were left without a quorum")
		newcomer.start()
		s.change(leader, newcomer)
		s.change(leader, dead)
		leader.crash(false)
		s.commit(s.awaitLeaderOtherThan(leader), 1)
	})
}

func TestMembersWithoutAVoteMakeNoQuorum(t *testing.T) {
	playWithSpares(t, 3, 2, func(s scene, leader *node, others []*node) {
		others[0].pause()
		others[1].pause()
		p := leader.propose()
		leader.beginRead()
		s.runFor(5 * electionTimeout)
		s.require(s.leader() == nil, "someone leads")
		s.require(leader.state != p && s.marks["read"] == 0, "it committed or read")
	})
}
