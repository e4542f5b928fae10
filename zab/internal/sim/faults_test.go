package sim

import (
	"testing"
	"time"

	"github.com/acazoo/acazoo/zab/internal/core"
)

func (s scene) awaitLeaderOtherThan(old *node) *node {
	s.t.Helper()
	s.await("a new leader", 3*electionTimeout, s.replaced(old))
	return s.leader()
}

func TestFault02WhatALeaderServedFromItsDiffSurvivesAPowerLoss(t *testing.T) {
	play(t, 3, func(s scene, leader *node, followers []*node) {
		s.net.isolate(leader)
		tail := leader.propose()
		s.runFor(tickInterval)
		for _, n := range s.nodes {
			n.crash(false)
		}
		s.net.heal()
		leader.start()
		followers[0].start()
		s.await("it to serve its tail", electionTimeout, func() bool { return leader.leads() && leader.state == tail })
		leader.crash(true)
		followers[0].crash(true)
		followers[0].start()
		followers[1].start()
		s.require(s.awaitLeaderOtherThan(leader).state == tail, "the tail was lost")
	})
}

// fallBehindTheLog leaves a member down, and in need of a snapshot.
func (s scene) fallBehindTheLog(leader, late *node) {
	late.crash(true)
	s.commit(leader, 30)
	s.await("a trim", 10*electionTimeout, func() bool { return leader.disk.base.Counter > 10 })
}

func TestFault06SnapshotInterruptedAtAnyMomentLeavesAWholeState(t *testing.T) {
	for delay := time.Duration(0); delay < 12*time.Millisecond; delay += time.Millisecond {
		play(t, 3, func(s scene, leader *node, followers []*node) {
			late := followers[0]
			s.fallBehindTheLog(leader, late)
			late.start()
			s.await("a staged snapshot", electionTimeout, func() bool { return late.staged != nil })
			s.runFor(delay)
			late.crash(true)
			s.commit(leader, 2)
			late.start()
			s.await("it to catch up", electionTimeout, s.converged)
		})
	}
}

func TestFault09HandoverThatArrivesAfterItWasGivenUpAllowsNoStaleRead(t *testing.T) {
	play(t, 3, func(s scene, leader *node, followers []*node) {
		successor := followers[0]
		s.runFor(2 * tickInterval)
		successor.pause()
		leader.input(func() { s.require(leader.member.Handover(successor.id) == nil, "refused") })
		s.await("the leader to resume", electionTimeout, func() bool { return !leader.member.Busy() })
		s.net.isolate(leader)
		successor.resume()
		s.await("the successor to lead", tickInterval, successor.leads)
		s.commit(successor, 1)
		s.require(leader.leads(), "the old leader knows already")
		leader.beginRead()
		s.runFor(2 * electionTimeout)
		s.require(s.marks["read"] == 0 && len(leader.reads) == 0, "the read did not fail")
	})
}

func TestFault19WipedMemberAndStaleOneElectNobody(t *testing.T) {
	play(t, 3, func(s scene, leader *node, followers []*node) {
		wiped, stale := followers[0], followers[1]
		stale.crash(false)
		s.commit(leader, 1)
		wiped.wipe()
		leader.crash(false)
		wiped.start()
		stale.start()
		s.require(!s.runUntil(20*electionTimeout, s.replaced(leader)), "a leader emerged")
		s.require(wiped.member.Standing().Role == core.Recovering, "it does not say that it is recovering")
	})
}

func TestFault20LeaderWhoseLogHangsGivesWay(t *testing.T) {
	play(t, 3, func(s scene, leader *node, _ []*node) {
		leader.disk.stalled = true
		leader.propose()
		s.await("a new leader", 4*electionTimeout, s.replaced(leader))
		s.commit(s.leader(), 3)
	})
}

func TestDisksThatAreAllSlowStillElect(t *testing.T) {
	play(t, 3, func(s scene, _ *node, _ []*node) {
		for _, n := range s.nodes {
			n.crash(false)
			n.disk.slowness = 4 * electionTimeout
			n.start()
		}
		s.await("a leader", 100*electionTimeout, func() bool { return s.leader() != nil })
		for _, n := range s.nodes {
			n.disk.slowness = 0
		}
		s.runFor(4 * electionTimeout)
	})
}

func TestFault21LogIsHeldForAMemberThatCatchesUpButOnlySoFar(t *testing.T) {
	play(t, 3, func(s scene, leader *node, followers []*node) {
		late := followers[0]
		s.fallBehindTheLog(leader, late)
		late.start()
		s.await("a transfer", electionTimeout, func() bool { return late.fetching.From != "" })
		late.disk.stalled = true
		offered := leader.state.zxid.Counter
		s.commit(leader, pinnedEntries/2)
		s.runFor(4 * electionTimeout)
		s.require(leader.disk.base.Counter <= offered, "the log was trimmed past the snapshot")
		s.commit(leader, 2*pinnedEntries)
		s.await("the log to be trimmed all the same", 10*electionTimeout, func() bool { return len(leader.disk.entries) <= pinnedEntries })
	})
}

func TestFault25WriteThatAReadHasMissedIsNeverRevived(t *testing.T) {
	play(t, 3, func(s scene, leader *node, _ []*node) {
		s.net.isolate(leader)
		timedOut := leader.propose()
		next := s.awaitLeaderOtherThan(leader)
		next.beginRead()
		s.await("a read", electionTimeout, func() bool { return s.marks["read"] == 1 })
		// No entry of the new epoch outranks it, and its holder is needed for a quorum.
		next.crash(true)
		s.net.heal()
		s.require(!s.awaitLeaderOtherThan(next).state.descendsFrom(timedOut), "the write came back")
	})
}
