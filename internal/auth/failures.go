package auth

import (
	"context"
	"maps"
	"sync"
	"time"
)

const (
	// A host may fail so often at once, as one user and in all, and then once each failureCost.
	freeFailures     = 5
	freeHostFailures = 20
	failureCost      = 2 * time.Second
	// maxHosts bounds the memory of failures. Further hosts share one limit.
	maxHosts = 1 << 12
)

// debt is when some failures will have been forgotten.
type debt time.Time

func (d debt) owed() time.Duration          { return max(time.Until(time.Time(d)), 0) }
func (d debt) bars(free time.Duration) bool { return d.owed() > (free-1)*failureCost }
func (d debt) charged() debt                { return debt(time.Now().Add(d.owed() + failureCost)) }

// failures is the record of one host. Its attempts take turns, so that none starts
// before the last has been charged.
type failures struct {
	turn chan struct{}
	all  debt
	// byUser has only users that exist.
	byUser map[string]debt
	// attempts counts those that are under way or waiting. It belongs to ledger.mu.
	attempts int
}

func (f *failures) forgotten() bool {
	maps.DeleteFunc(f.byUser, func(_ string, d debt) bool { return d.owed() == 0 })
	return f.all.owed() == 0 && len(f.byUser) == 0
}

type ledger struct {
	mu     sync.Mutex
	byHost map[string]*failures
}

// attempt calls try in the host's turn.
func (l *ledger) attempt(ctx context.Context, host string, try func(*failures) error) error {
	f := l.enter(host)
	defer l.leave(f)
	select {
	case f.turn <- struct{}{}:
		defer func() { <-f.turn }()
		return try(f)
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (l *ledger) enter(host string) *failures {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.byHost[host] == nil && len(l.byHost) >= maxHosts {
		if maps.DeleteFunc(l.byHost, func(_ string, f *failures) bool { return f.attempts == 0 && f.forgotten() }); len(l.byHost) >= maxHosts {
			host = ""
		}
	}
	if l.byHost[host] == nil {
		l.byHost[host] = &failures{turn: make(chan struct{}, 1), byUser: map[string]debt{}}
	}
	l.byHost[host].attempts++
	return l.byHost[host]
}

func (l *ledger) leave(f *failures) {
	l.mu.Lock()
	defer l.mu.Unlock()
	f.attempts--
}
