package native

import (
	"errors"
	"fmt"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/gen/acazoo"
	"github.com/acazoo/acazoo/internal/rpc"
	"github.com/acazoo/acazoo/table"
)

// A Service refuses an attempt with table.ErrInvalid or fault.ErrUnavailable,
// which the errors below match too. After any other error a write is in doubt.

// NotLeaderError redirects a request. Leader is empty if the group has none.
type NotLeaderError struct {
	Leader string
	Epoch  uint64
}

func (e *NotLeaderError) Error() string {
	if e.Leader == "" {
		return "there is no leader, which takes a majority of the members"
	}
	return "the leader is " + e.Leader
}

func (e *NotLeaderError) Unwrap() error { return fault.ErrUnavailable }

// WrongGroupError says that in this version of the configuration, the group
// does not own a key, or the node does not host the group.
type WrongGroupError struct {
	ConfigVersion uint64
	// Ceded is the ID of that version's move, if the group has let go of its range.
	Ceded uint64
}

func (e *WrongGroupError) Error() string {
	return fmt.Sprintf("the request does not belong here in version %d of the configuration", e.ConfigVersion)
}

func (e *WrongGroupError) Unwrap() error { return fault.ErrUnavailable }

// ForgottenError says that the group cannot tell whether it has applied a write,
// as it has forgotten some that came after Once.Since. Stamp is its latest.
type ForgottenError struct {
	Stamp table.Stamp
}

func (e *ForgottenError) Error() string { return "the group no longer remembers writes that old" }

func (e *ForgottenError) Unwrap() error { return fault.ErrUnavailable }

// Unavailablef returns an error that matches fault.ErrUnavailable, and reads
// as just its cause.
func Unavailablef(format string, args ...any) error {
	return &kindError{fault.ErrUnavailable, fmt.Sprintf(format, args...)}
}

// kindError is a cause in words, and the error that it matches.
type kindError struct {
	kind error
	why  string
}

func (e *kindError) Error() string { return e.why }
func (e *kindError) Unwrap() error { return e.kind }

var refusals = map[acazoo.Refusal]error{
	acazoo.Refusal_NO_TABLE:        table.ErrNoTable,
	acazoo.Refusal_EXISTS:          table.ErrExists,
	acazoo.Refusal_REPLY_TOO_LARGE: fault.ErrReplyTooLarge,
	acazoo.Refusal_DISK_FULL:       fault.ErrDiskFull,
	acazoo.Refusal_DENIED:          fault.ErrDenied,
	acazoo.Refusal_GAP:             fault.ErrGap,
}

// toException maps the error of a call that changes nothing, or is harmless to repeat.
func toException(err error) error {
	if err == nil {
		return nil
	}
	if e, ok := errors.AsType[*NotLeaderError](err); ok {
		return &acazoo.NotLeader{Leader: e.Leader, Epoch: int64(e.Epoch)}
	}
	if e, ok := errors.AsType[*ForgottenError](err); ok {
		return &acazoo.Forgotten{Stamp: int64(e.Stamp)}
	}
	if e, ok := errors.AsType[*WrongGroupError](err); ok {
		return &acazoo.WrongGroup{ConfigVersion: int64(e.ConfigVersion), Ceded: int64(e.Ceded)}
	}
	if !errors.Is(err, table.ErrInvalid) {
		return &acazoo.Unavailable{Why: err.Error()}
	}
	invalid := &acazoo.Invalid{Why: err.Error()}
	for kind, refusal := range refusals {
		if errors.Is(err, refusal) {
			invalid.Kind = kind
		}
	}
	return invalid
}

func toWriteException(err error) error {
	if InDoubt(err) {
		return &acazoo.UnknownOutcome{Why: err.Error()}
	}
	return toException(err)
}

// InDoubt reports whether an attempt to write that ended with err may be applied.
func InDoubt(err error) bool {
	return err != nil && !errors.Is(err, table.ErrInvalid) && !errors.Is(err, fault.ErrUnavailable)
}

func fromException(err error) error {
	switch e := err.(type) { //nolint:errorlint // generated clients return exceptions unwrapped
	case nil:
		return nil
	case *acazoo.NotLeader:
		return &NotLeaderError{e.Leader, uint64(e.Epoch)}
	case *acazoo.WrongGroup:
		return &WrongGroupError{uint64(e.ConfigVersion), uint64(e.Ceded)}
	case *acazoo.Forgotten:
		return &ForgottenError{table.Stamp(e.Stamp)}
	case *acazoo.Unavailable:
		return Unavailablef("%s", e.Why)
	case *acazoo.UnknownOutcome:
		return errors.New(e.Why)
	case *acazoo.Invalid:
		if refusal := refusals[e.Kind]; refusal != nil {
			return table.Invalidf("%w", &kindError{refusal, e.Why})
		}
		return table.Invalidf("%s", e.Why)
	}
	switch {
	case !errors.Is(err, rpc.ErrNotSent):
		return err
	case errors.Is(err, fault.ErrDenied):
		return table.Invalidf("%w", &kindError{fault.ErrDenied, err.Error()})
	case errors.Is(err, rpc.ErrTooLarge):
		return table.Invalidf("%v", err)
	}
	return Unavailablef("%v", err)
}
