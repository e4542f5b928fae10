package core

// How many election timeouts the log and the state may go without finishing
// anything. The state gets longer, as it rightly waits for compactions.
const (
	logPatience   = 3
	statePatience = 10
	// maxSlowness is the most that a log can show to be its normal pace.
	maxSlowness = 30
)

// watchdog notices a disk that hangs. Heartbeats do not touch the disk, so its
// leader would otherwise keep its followers while it serves nobody.
type watchdog struct {
	pendingDiskOps       int
	logTicks, stateTicks int
	// slowTicks is the longest that the log has lately taken and yet finished. It
	// gets twice that, or disks that are all slow could never elect anyone. It
	// fades by one in each election timeout.
	slowTicks, fadeTicks int
}

func (m *Member) noteDiskProgress() {
	m.slowTicks = min(max(m.slowTicks, m.logTicks), maxSlowness*m.config.ElectionTicks)
	m.pendingDiskOps, m.logTicks = m.pendingDiskOps-1, 0
}

func (m *Member) watch() {
	if m.pendingDiskOps > 0 {
		m.logTicks++
	}
	if m.fadeTicks++; m.fadeTicks >= m.config.ElectionTicks {
		m.slowTicks, m.fadeTicks = max(m.slowTicks-1, 0), 0
	}
	if m.applied < m.delivered {
		m.stateTicks++
	}
	if !m.hung() {
		return
	}
	switch role := m.role.(type) {
	case *leader:
		role.resign()
	case *election:
		m.look()
	}
}

// hung is never true in a group of one, where nobody could take over.
func (m *Member) hung() bool {
	timeout := m.config.ElectionTicks
	return len(m.roster().Voters) > 1 && (m.logTicks > max(logPatience*timeout, 2*m.slowTicks) || m.stateTicks > statePatience*timeout)
}
