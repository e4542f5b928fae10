package client

import (
	"errors"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/table"
)

// Errors for errors.Is. A request that breaks a rule of the data model fails
// with table.ErrInvalid, and one for an unknown table also with table.ErrNoTable.
// One that runs out of time, or is cancelled, also matches the context's error.
var (
	// ErrUnavailable means that no leader took the request in time. A write that
	// fails with it has not been applied, and never will be.
	ErrUnavailable = fault.ErrUnavailable

	// ErrUnknownOutcome means that a write may have been applied, or may still be,
	// at most once.
	ErrUnknownOutcome = fault.ErrUnknownOutcome

	// ErrUnfinished comes with ErrUnknownOutcome for an atomic batch that is
	// committed, and will be applied in full, but has not been yet.
	ErrUnfinished = fault.ErrUnfinished

	// ErrDenied comes with table.ErrInvalid when Config.User or Config.Password is
	// wrong, or the user lacks a right.
	ErrDenied = fault.ErrDenied

	// ErrDiskFull comes with table.ErrInvalid for a write that was refused because a
	// member of its group is short of space. It may be sent again later.
	ErrDiskFull = fault.ErrDiskFull

	// ErrTooLarge comes with table.ErrInvalid for a read of more than 15 MiB of one row.
	// Ask for fewer columns at a time.
	ErrTooLarge = fault.ErrReplyTooLarge

	// ErrGap comes with table.ErrInvalid for a stream that cannot go on: the log no longer
	// reaches back to its cursor, or the table was truncated. Start again [FromSnapshot].
	ErrGap = fault.ErrGap

	// ErrNotFound means that a column has no live value.
	ErrNotFound = errors.New("not found")

	// ErrConflict matches a *ConflictError.
	ErrConflict = errors.New("the condition does not hold")
)

// ConflictError says that a conditional write has written nothing.
type ConflictError struct {
	// Current holds the live cells that the conditions name, in order.
	Current []table.Cell
}

func (e *ConflictError) Error() string { return ErrConflict.Error() }

// Unwrap returns ErrConflict.
func (e *ConflictError) Unwrap() error { return ErrConflict }
