package core

// How many election timeouts the log and the state may go without finishing
// anything. The state gets longer, as it rightly waits for compactions.
const (
	logPatience   = 3
	statePatience = 10
)

// watchdog notices a disk that hangs. Heartbeats do not touch the disk, so its
// leader would otherwise keep its followers while it serves nobody.
type watchdog struct {
	pendingDiskOps       int
	logTicks, stateTicks int
}

func (m *Member) watch() {
	if m.pendingDiskOps > 0 {
		m.logTicks++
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
	return len(m.peers) > 0 && (m.logTicks > logPatience*timeout || m.stateTicks > statePatience*timeout)
}
