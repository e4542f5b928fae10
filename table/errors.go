package table

import (
	"errors"
	"fmt"
)

var (
	// ErrInvalid matches every refusal of a request that breaks the rules of
	// the data model. Sending the request again cannot help, unless the error
	// also matches client.ErrDiskFull.
	ErrInvalid = errors.New("invalid request")

	// ErrNoTable matches the refusal of a table that does not exist. Cassandra
	// clients recognise it by its text.
	ErrNoTable = Invalidf("unconfigured columnfamily")

	// ErrExists matches the refusal to create a keyspace or table a second
	// time. Cassandra clients recognise it by its text.
	ErrExists = Invalidf("already exists")
)

// Invalidf returns a refusal: an error that matches ErrInvalid and reads and
// wraps as fmt.Errorf(format, args...) does.
func Invalidf(format string, args ...any) error {
	return &refusal{cause: fmt.Errorf(format, args...)}
}

type refusal struct {
	cause error
}

func (r *refusal) Error() string   { return r.cause.Error() }
func (r *refusal) Unwrap() []error { return []error{ErrInvalid, r.cause} }
