package core

import (
	"errors"
	"slices"
)

// Roster names a group's voters. Its other members get the log and count for nothing.
type Roster struct {
	// Version is the host's, to tell what a roster was made for.
	Version uint64
	Voters  []ID
}

// Has reports whether a member is a voter.
func (r Roster) Has(id ID) bool { return slices.Contains(r.Voters, id) }

func (r Roster) quorum() int { return len(r.Voters)/2 + 1 }

// A roster is an entry, and holds for a member as soon as it is in its log. That
// is safe because of three rules:
//
//   - It differs from the last by one voter at most, so that any quorum of the
//     old meets any quorum of the new.
//   - The last is committed.
//   - Its leader has synchronised a quorum, so a roster that an earlier leader
//     left on a minority can no longer win an election.
type loggedRoster struct {
	Roster
	counter uint64
}

// ErrRoster means that a roster is not one step from the last, or leaves its leader out.
var ErrRoster = errors.New("the voters may change by one at a time, and not by the leader")

func (m *Member) roster() Roster   { return m.rosters[len(m.rosters)-1].Roster }
func (m *Member) quorum() int      { return m.roster().quorum() }
func (m *Member) votes(id ID) bool { return m.roster().Has(id) }

// Roster returns the one in force, and whether it is known to be committed.
func (m *Member) Roster() (_ Roster, committed bool) { return m.roster(), len(m.rosters) == 1 }

// SetPeers tells which other members there are, voters or not.
func (m *Member) SetPeers(peers []ID) {
	for _, peer := range m.peers {
		if !slices.Contains(peers, peer) {
			m.Disconnected(peer)
		}
	}
	m.peers = peers
}

// ProposeRoster changes the voters, if this member leads in the given epoch. It
// returns ErrBusy until the last change is committed, and ErrBehind unless a new
// voter, and a quorum of them all, are in touch and caught up.
func (m *Member) ProposeRoster(epoch Epoch, next Roster) (Zxid, error) {
	l, err := m.servingLeader(epoch)
	if err != nil {
		return Zxid{}, err
	}
	if len(m.rosters) > 1 {
		return Zxid{}, ErrBusy
	}
	added := slices.DeleteFunc(slices.Clone(next.Voters), m.votes)
	removed := slices.DeleteFunc(slices.Clone(m.roster().Voters), next.Has)
	if len(added)+len(removed) > 1 || !next.Has(m.config.Self) || len(next.Voters) != len(m.roster().Voters)+len(added)-len(removed) {
		return Zxid{}, ErrRoster
	}
	behind := func(id ID) bool { return id != m.config.Self && !m.caughtUp(id) }
	ready := len(slices.DeleteFunc(slices.Clone(next.Voters), behind))
	if len(added)+len(removed) > 0 && ready < next.quorum() || slices.ContainsFunc(added, behind) {
		return Zxid{}, ErrBehind
	}
	return l.propose(Entry{Data: next.Append(nil), IsRoster: true})
}

// Impose makes this member the only voter without anyone's consent, in an epoch
// above floor, unless its roster already has that version. Whatever the others
// have committed without it is lost, and they must never be its peers again.
func (m *Member) Impose(version uint64, floor Epoch) {
	if m.roster().Version >= version || m.installing || m.recovering() {
		return
	}
	epoch := max(m.epochs.Accepted, m.log.last().Epoch, floor) + 1
	m.look()
	m.saveEpochs(Epochs{Accepted: epoch, Current: m.epochs.Current}, func() {})
	alone := Roster{version, []ID{m.config.Self}}
	m.appendEntry(Entry{Zxid{epoch, m.log.last().Counter + 1}, alone.Append(nil), true})
}

func (m *Member) appendEntry(entry Entry) {
	m.log.append(entry)
	if entry.IsRoster {
		m.noteRoster(entry)
	}
}

func (m *Member) noteRoster(entry Entry) {
	roster, err := ParseRoster(entry.Data)
	if err != nil {
		m.stop("entry %v: %w", entry.Zxid, err)
		return
	}
	m.rosters = append(m.rosters, loggedRoster{roster, entry.Zxid.Counter})
}
