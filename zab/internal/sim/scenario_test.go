package sim

import (
	"errors"
	"slices"
	"testing"
	"time"

	"github.com/acazoo/acazoo/zab/internal/core"
)

const electionTimeout = electionTicks * tickInterval

// scene is a calm group that a test disturbs in one particular way.
type scene struct {
	*world
	t *testing.T
}

// play runs a script on several seeds, from a group that has committed something.
func play(t *testing.T, size int, script func(s scene, leader *node, followers []*node)) {
	playWithSpares(t, size, 0, script)
}

// playWithSpares has more nodes, without a vote, which come last among the followers.
func playWithSpares(t *testing.T, size, spares int, script func(s scene, leader *node, followers []*node)) {
	for seed := range uint64(20) {
		s := scene{newWorld(seed, size, spares, false), t}
		s.await("a first leader", electionTimeout, s.converged)
		leader := s.leader()
		s.commit(leader, 3)
		s.await("all to apply", electionTimeout, s.converged)
		script(s, leader, slices.DeleteFunc(slices.Clone(s.nodes), func(n *node) bool { return n == leader }))
		s.net.heal()
		for _, n := range s.nodes {
			n.start()
			n.resume()
			n.disk.stalled = false
		}
		if s.checkRecovery(); s.err != nil {
			t.Fatalf("seed %d: %v", seed, s.err)
		}
	}
}

func (s scene) await(what string, limit time.Duration, done func() bool) {
	s.t.Helper()
	if !s.runUntil(limit, done) {
		s.t.Fatalf("waiting %v for %s: %v", limit, what, s.err)
	}
}

func (s scene) require(holds bool, complaint string) {
	s.t.Helper()
	if !holds {
		s.t.Fatal(complaint)
	}
}

func (s scene) commit(leader *node, count int) {
	s.t.Helper()
	for range count {
		p := leader.propose()
		s.await("a commit", electionTimeout, func() bool { return leader.state == p })
	}
}

func (s scene) replaced(old *node) func() bool {
	return func() bool { return s.leader() != nil && s.leader() != old }
}

func TestClosedConnectionElectsWithoutWaitingForATimeout(t *testing.T) {
	for _, size := range []int{3, 5, 7} {
		play(t, size, func(s scene, leader *node, _ []*node) {
			leader.crash(false)
			s.await("a new leader", tickInterval, s.replaced(leader))
		})
	}
}

func TestSilenceElectsAfterTheTimeout(t *testing.T) {
	play(t, 3, func(s scene, leader *node, _ []*node) {
		leader.pause()
		s.require(!s.runUntil(electionTimeout*8/10, s.replaced(leader)), "elected before the timeout")
		s.await("a new leader", electionTimeout/2, s.replaced(leader))
	})
}

func TestFault04EntryLoggedByTheLeaderAloneDisappears(t *testing.T) {
	play(t, 3, func(s scene, leader *node, _ []*node) {
		s.net.isolate(leader)
		lonely := leader.propose()
		s.runFor(tickInterval)
		leader.crash(false)
		s.await("a new leader", electionTimeout, s.replaced(leader))
		s.commit(s.leader(), 2)
		s.net.heal()
		leader.start()
		s.await("the old leader to follow", electionTimeout, s.converged)
		s.require(s.marks["TRUNC"] == 1 && !leader.state.descendsFrom(lonely), "the entry was not truncated")
	})
}

func TestFault14CutOffFollowerDoesNotUnseatTheLeader(t *testing.T) {
	for name, cutOff := range map[string]func(s scene, leader, n *node){
		"isolated":        func(s scene, _, n *node) { s.net.isolate(n) },
		"from the leader": func(s scene, leader, n *node) { s.net.cut(leader, n) },
		"cannot receive": func(s scene, _, n *node) {
			for _, other := range s.nodes {
				s.net.block(other, n)
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			play(t, 3, func(s scene, leader *node, followers []*node) {
				epoch := leader.epoch()
				cutOff(s, leader, followers[0])
				s.runFor(5 * electionTimeout)
				s.net.heal()
				s.await("it to follow again", electionTimeout, s.converged)
				s.require(leader.leads() && leader.epoch() == epoch, "the leader or its epoch changed")
			})
		})
	}
}

func TestFault15LeaderWithOneFollowerOfFourGivesWay(t *testing.T) {
	play(t, 5, func(s scene, leader *node, followers []*node) {
		followers[3].crash(false)
		s.net.cut(leader, followers[1])
		s.net.cut(leader, followers[2])
		s.await("the majority to elect", 3*electionTimeout, s.replaced(leader))
		s.commit(s.leader(), 1)
	})
}

func TestFault10DeposedLeaderFinishesNoRead(t *testing.T) {
	play(t, 3, func(s scene, leader *node, _ []*node) {
		leader.beginRead()
		s.runFor(time.Millisecond) // so that replies to this round are waiting when it wakes
		leader.pause()
		s.await("a new leader", 2*electionTimeout, s.replaced(leader))
		s.commit(s.leader(), 1)
		leader.held = append([]func(){leader.beginRead}, leader.held...)
		leader.resume()
		s.runFor(electionTimeout)
		s.require(s.marks["read"] <= 1 && len(leader.reads) == 0, "the late read did not fail")
	})
}

func TestHandoverReachesTheNamedSuccessorAtOnce(t *testing.T) {
	for _, size := range []int{3, 5, 7} {
		play(t, size, func(s scene, leader *node, followers []*node) {
			successor, epoch, pending := followers[len(followers)-1], leader.epoch(), leader.propose()
			leader.input(func() { s.require(leader.member.Handover(successor.id) == nil, "refused") })
			s.await("the successor to lead", tickInterval, successor.leads)
			s.require(successor.epoch() == epoch+1 && leader.state == pending, "the handover did not drain")
		})
	}
}

func TestFault11HandoverRefusesASuccessorThatIsBehind(t *testing.T) {
	play(t, 3, func(s scene, leader *node, followers []*node) {
		followers[0].disk.stalled = true
		s.commit(leader, 30)
		s.require(errors.Is(leader.member.Handover(followers[0].id), core.ErrBehind), "accepted")
	})
}

func TestHandoverIsGivenUpWhenTheSuccessorFallsSilent(t *testing.T) {
	play(t, 3, func(s scene, leader *node, followers []*node) {
		epoch := leader.epoch()
		followers[0].pause()
		leader.input(func() { s.require(leader.member.Handover(followers[0].id) == nil, "refused") })
		s.await("the leader to resume", electionTimeout, func() bool { return !leader.member.Busy() })
		s.commit(leader, 1)
		followers[0].resume()
		s.await("the successor to follow", electionTimeout, s.converged)
		s.require(leader.leads() && leader.epoch() == epoch, "the late handover took effect")
	})
}

func TestFault22StalledFollowerIsSentNoMoreThanItsWindow(t *testing.T) {
	play(t, 3, func(s scene, leader *node, followers []*node) {
		slow := followers[0]
		slow.disk.stalled = true
		s.commit(leader, 50)
		progress := slow.member.Progress()
		s.require(progress.Logged-slow.disk.lastCounter() <= 900/64+1, "the window was exceeded")
		slow.disk.stalled = false
		s.await("it to catch up", electionTimeout, s.converged)
		s.require(s.marks["SNAP"] == 0, "the log was trimmed under a live follower")
	})
}

func TestLeaderRefusesProposalsOnceItsBacklogIsFull(t *testing.T) {
	play(t, 3, func(s scene, leader *node, _ []*node) {
		leader.disk.stalled = true
		taken := 0
		for ; taken < 100 && leader.propose() != nil; taken++ {
			s.runFor(10 * time.Millisecond)
		}
		s.require(leader.member.Busy() && taken <= 2000/64+1, "the backlog was exceeded")
	})
}

func TestFollowerBehindTheLogTakesASnapshotAndCanLead(t *testing.T) {
	play(t, 3, func(s scene, leader *node, followers []*node) {
		late := followers[0]
		late.crash(true)
		s.commit(leader, 30)
		s.await("a trim", 10*electionTimeout, func() bool { return leader.disk.base.Counter > 10 })
		late.start()
		s.await("it to catch up", electionTimeout, s.converged)
		s.require(s.marks["SNAP"] == 1, "no snapshot was taken")
		s.runFor(2 * tickInterval)
		leader.input(func() { s.require(leader.member.Handover(late.id) == nil, "refused") })
		s.await("it to lead", electionTimeout, late.leads)
		s.commit(late, 1)
	})
}

func TestSuspicionHastensTheElectionOfASilentLeaderOnly(t *testing.T) {
	play(t, 3, func(s scene, leader *node, followers []*node) {
		suspect := func() {
			for _, n := range followers {
				n.input(func() { n.member.Suspect(leader.id) })
			}
		}
		epoch := leader.epoch()
		suspect()
		s.runFor(2 * electionTimeout)
		s.require(leader.leads() && leader.epoch() == epoch, "a healthy leader was replaced")
		leader.pause()
		s.runFor(2 * tickInterval)
		suspect()
		s.await("a new leader", electionTimeout/2, s.replaced(leader))
	})
}
