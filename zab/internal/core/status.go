package core

// Role is a member's part in its group.
type Role string

// The roles. A member is Joining until it holds its leader's starting history,
// and a Nominee until it has applied its own. One that has lost its log is
// Recovering where another would be Looking or Joining.
const (
	Looking    Role = "looking"
	Joining    Role = "joining"
	Following  Role = "follower"
	Nominee    Role = "nominee"
	Leading    Role = "leader"
	Recovering Role = "recovering"
	// An observer is Observing while its source is in service, and Looking otherwise.
	Observing Role = "observer"
)

// Vacancy is why a group has needed a new leader, as that one saw it.
type Vacancy string

// The causes.
const (
	Started      Vacancy = "start"
	Disconnected Vacancy = "disconnection"
	Silent       Vacancy = "silence"
	Resigned     Vacancy = "resignation"
	HandedOver   Vacancy = "handover"
)

// Standing is who leads, as one member sees it.
type Standing struct {
	Role Role
	// Leader is the member that leads or is about to; empty while Looking.
	Leader ID
	// Cause is set for a member that leads, or is about to.
	Cause Vacancy
	// Source is where a member that is Observing gets its entries.
	Source ID
	// Epoch is the latest epoch whose starting history the member holds.
	Epoch Epoch
}

// Standing reports who leads.
func (m *Member) Standing() Standing {
	s := Standing{Role: Looking, Epoch: m.epochs.Current}
	switch r := m.role.(type) {
	case *follower:
		s.Role, s.Leader = Joining, r.link.peer
		if r.stage == synchronised {
			s.Role = Following
		}
	case *observer:
		if s.Epoch = m.log.last().Epoch; r.served {
			s.Role, s.Source = Observing, r.source()
		}
		return s
	case *leader:
		s.Role, s.Leader, s.Cause = Nominee, m.config.Self, m.vacancy
		if r.serving() {
			s.Role = Leading
		}
	}
	if m.recovering() {
		s.Role = Recovering
	}
	return s
}

// Progress is how far a member has got, as log counters.
type Progress struct {
	Trimmed, Applied, Logged uint64
}

// Progress reports how far the member has got.
func (m *Member) Progress() Progress {
	return Progress{m.log.base.Counter, m.applied, m.log.last().Counter}
}
