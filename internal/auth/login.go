package auth

import (
	"cmp"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"sync"

	"golang.org/x/crypto/bcrypt"
)

var (
	errWrong   = Deniedf("the user or the password is wrong")
	errTooMany = Deniedf("too many logins have failed: wait %v", failureCost)
)

// nobody stands in for an unknown user, so that the answer takes as long.
var nobody = sync.OnceValue(func() *user {
	hash, _ := Hash(rand.Text()) // the length is right
	return &user{Password: hash}
})

// logins is what the attempts to log in to one node share.
type logins struct {
	ledger
	key []byte
	// hashing is a lock, so that guesses can take up one core at most.
	hashing chan struct{}
}

func newLogins() *logins {
	return &logins{ledger: ledger{byHost: map[string]*failures{}}, key: []byte(rand.Text()), hashing: make(chan struct{}, 1)}
}

// Login checks a password that has come from a host. Its errors repeat neither
// the password nor the name, which may be a password typed in the wrong place.
func (u *Users) Login(ctx context.Context, host, name, password string) (*Session, error) {
	known := u.find(name)
	mac := hmac.New(sha256.New, u.logins.key)
	mac.Write([]byte(password))
	digest := mac.Sum(nil)
	err := u.logins.attempt(ctx, host, func(f *failures) error {
		switch {
		case f.byUser[name].bars(freeFailures):
			return errTooMany
		case known.hasVerified(digest): // whatever else on its host has failed
			return nil
		}
		refusal := errTooMany
		if !f.all.bars(freeHostFailures) {
			if matches, err := u.logins.matches(ctx, cmp.Or(known, nobody()), password, digest); matches || err != nil {
				return err
			}
			f.all, refusal = f.all.charged(), errWrong
		}
		if known != nil {
			f.byUser[name] = f.byUser[name].charged()
		}
		return refusal
	})
	if err != nil {
		return nil, err
	}
	return &Session{u, name, known.Password}, nil
}

func (l *logins) matches(ctx context.Context, u *user, password string, digest []byte) (bool, error) {
	select {
	case l.hashing <- struct{}{}:
		defer func() { <-l.hashing }()
	case <-ctx.Done():
		return false, ctx.Err()
	}
	matches := len(password) <= maxPasswordBytes && bcrypt.CompareHashAndPassword([]byte(u.Password), []byte(password)) == nil
	if matches {
		u.verified.Store(&digest)
	}
	return matches, nil
}

func (u *user) hasVerified(digest []byte) bool {
	return u != nil && u.verified.Load() != nil && hmac.Equal(*u.verified.Load(), digest)
}
