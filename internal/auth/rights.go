// Package auth knows the users of a cluster: their passwords, and what they may do.
package auth

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/table"
)

// Right is what a user may do in a keyspace. Each includes those before it.
type Right int

// The rights.
const (
	// None is what any user that has logged in may do: see the schema, the ring and the status.
	None Right = iota
	Read
	Write
	Admin
)

// Everywhere stands for all keyspaces. Admin there is the right to run the cluster.
const Everywhere = "*"

var rightNames = []string{"none", "read", "write", "admin"}

func (r Right) String() string { return rightNames[r] }

// UnmarshalText reads a right's name.
func (r *Right) UnmarshalText(text []byte) error {
	i := slices.Index(rightNames, strings.ToLower(string(text)))
	if i <= 0 {
		return fmt.Errorf("%.20q is not one of read, write, admin", text)
	}
	*r = Right(i)
	return nil
}

// Deniedf returns an error that matches fault.ErrDenied and table.ErrInvalid.
func Deniedf(format string, args ...any) error {
	return table.Invalidf("%w: %s", fault.ErrDenied, fmt.Sprintf(format, args...))
}

// ErrNoLogin refuses a caller that has no session.
var ErrNoLogin = Deniedf("log in first")

// Session is a user that has logged in. The nil Session has not, and may do nothing.
type Session struct {
	users      *Users
	name, hash string
}

// Require returns an error unless the user has a right, as the file stands now.
func (s *Session) Require(right Right, keyspace string) error {
	if s == nil {
		return ErrNoLogin
	}
	switch u := s.users.find(s.name); {
	case u == nil || u.Password != s.hash:
		return Deniedf("user %s has been removed, or has a new password: log in again", s.name)
	case max(u.Rights[keyspace], u.Rights[Everywhere]) >= right:
		return nil
	case keyspace == Everywhere:
		return Deniedf("user %s lacks the right %s on all keyspaces", s.name, right)
	default:
		return Deniedf("user %s lacks the right %s on keyspace %.64q", s.name, right, keyspace)
	}
}

// RequireForRows is Require for writing.
func (s *Session) RequireForRows(mutations ...table.Mutation) error {
	err := s.Require(None, Everywhere)
	for i := 0; i < len(mutations) && err == nil; i++ {
		err = s.Require(Write, mutations[i].Table.Keyspace)
	}
	return err
}

// RequireForSchema is Require for a change, which may be malformed.
func (s *Session) RequireForSchema(c table.Change) error {
	return s.Require(Admin, cmp.Or(c.Keyspace(), Everywhere))
}
