// Package fault holds the errors that every layer between a replica and its
// callers must tell apart. Package client exports them.
package fault

import "errors"

var (
	// ErrUnavailable means that no leader took the request in time. A write
	// that fails with it has not been applied and never will be.
	ErrUnavailable = errors.New("unavailable")

	// ErrUnknownOutcome means that a write may have been applied, or may still
	// be, at most once.
	ErrUnknownOutcome = errors.New("outcome unknown")

	// ErrUnfinished comes with ErrUnknownOutcome for an atomic batch that is
	// committed, and will be applied in full, but has not been yet.
	ErrUnfinished = errors.New("the batch is committed, and not yet applied everywhere")

	// ErrDenied comes with table.ErrInvalid for a login that fails, and for a call
	// that the user has no right to.
	ErrDenied = errors.New("access denied")

	// ErrDiskFull comes with table.ErrInvalid for a write that there is no room for.
	ErrDiskFull = errors.New("a disk is nearly full")

	// ErrGap comes with table.ErrInvalid for a change stream that cannot go on from where it is.
	ErrGap = errors.New("the stream cannot go on without a gap")

	// ErrReplyTooLarge comes with table.ErrInvalid for a read that has found too much.
	ErrReplyTooLarge = errors.New("the reply is too large")
)
