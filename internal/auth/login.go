package auth

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"hash/maphash"
	"sync"
	"time"

	"golang.org/x/crypto/bcrypt"
)

const (
	// One host may fail freeFailures times as one user, and then once each failureCost.
	freeFailures = 5
	failureCost  = 2 * time.Second
	// failureSlots bounds the memory of failures. Pairs that share a slot share a limit.
	failureSlots = 1 << 14
)

// nobody stands in for an unknown user, so that the answer takes as long.
var nobody = sync.OnceValue(func() *user {
	hash, _ := Hash(rand.Text()) // the length is right
	return &user{Password: hash}
})

// logins is what the attempts to log in to one node share.
type logins struct {
	key []byte
	// hashing is a lock, so that guesses can take up one core at most.
	hashing chan struct{}

	seed  maphash.Seed
	slots [failureSlots]slot
}

// slot is locked for the whole of an attempt, so that none starts before the last
// has been charged.
type slot struct {
	sync.Mutex
	// paidOff is when its failures will have been forgotten.
	paidOff time.Time
}

func newLogins() *logins {
	return &logins{key: []byte(rand.Text()), hashing: make(chan struct{}, 1), seed: maphash.MakeSeed()}
}

// Login checks a password that has come from a host. Its errors repeat neither
// the password nor the name, which may be a password typed in the wrong place.
func (u *Users) Login(ctx context.Context, host, name, password string) (*Session, error) {
	l, known := u.logins, u.find(name)
	slot := &l.slots[maphash.Comparable(l.seed, [2]string{host, name})%failureSlots]
	mac := hmac.New(sha256.New, l.key)
	mac.Write([]byte(password))
	digest := mac.Sum(nil)

	slot.Lock()
	defer slot.Unlock()
	owed := max(time.Until(slot.paidOff), 0)
	if owed > (freeFailures-1)*failureCost {
		return nil, Deniedf("too many logins have failed: wait %v", failureCost)
	}
	if !known.hasVerified(digest) {
		if known == nil {
			known = nobody()
		}
		if !l.matches(ctx, known.Password, password) {
			slot.paidOff = time.Now().Add(owed + failureCost)
			return nil, Deniedf("the user or the password is wrong")
		}
		known.verified.Store(&digest)
	}
	return &Session{u, name, known.Password}, nil
}

func (l *logins) matches(ctx context.Context, hash, password string) bool {
	select {
	case l.hashing <- struct{}{}:
		defer func() { <-l.hashing }()
		return len(password) <= maxPasswordBytes && bcrypt.CompareHashAndPassword([]byte(hash), []byte(password)) == nil
	case <-ctx.Done():
		return false
	}
}

func (u *user) hasVerified(digest []byte) bool {
	return u != nil && u.verified.Load() != nil && hmac.Equal(*u.verified.Load(), digest)
}
