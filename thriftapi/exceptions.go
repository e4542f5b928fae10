package thriftapi

import (
	"context"
	"errors"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

// readException translates the error of a read.
func (h *handler) readException(err error) error {
	switch {
	case err == nil:
		return nil
	case timedOut(err):
		h.logCause(err)
		return &cassandra.TimedOutException{}
	case errors.Is(err, fault.ErrUnavailable):
		h.logCause(err)
		return &cassandra.UnavailableException{}
	case errors.Is(err, fault.ErrReplyTooLarge):
		return &cassandra.InvalidRequestException{Why: h.limits.replyRefusal}
	default:
		return metadataException(err)
	}
}

// writeException translates the error of a write.
func (h *handler) writeException(err error) error {
	if timedOut(err) {
		return h.writeTimeout(err)
	}
	return h.readException(err)
}

// timedOut is asked first, because a batch can fail in several ways at once and
// the other exceptions say that nothing was written.
func timedOut(err error) bool {
	return errors.Is(err, fault.ErrUnknownOutcome) ||
		errors.Is(err, context.DeadlineExceeded) && !errors.Is(err, fault.ErrUnavailable)
}

// writeTimeout counts no acknowledgements, so that no client takes the write for done.
func (h *handler) writeTimeout(err error) *cassandra.TimedOutException {
	h.logCause(err)
	return &cassandra.TimedOutException{AcknowledgedBy: new(int32(0))}
}

// logCause is for the exceptions that have no field for a cause.
func (h *handler) logCause(err error) {
	h.logger.Debug("a Thrift request failed", "keyspace", h.keyspace, "error", err)
}

// metadataException translates the error of a method that cannot declare itself
// unavailable or timed out. All but a refusal is left as it is, and reaches the
// client as a TApplicationException with its text. An InvalidRequestException
// would mislead: JanusGraph takes it for a missing keyspace, and creates one.
func metadataException(err error) error {
	if errors.Is(err, table.ErrInvalid) {
		return &cassandra.InvalidRequestException{Why: err.Error()}
	}
	return err
}
