package thriftapi

import (
	"context"
	"errors"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

// dataException translates the error of a read or write.
func (h *handler) dataException(err error) error {
	var exception error
	switch {
	case err == nil:
		return nil
	// This comes first because a batch can fail in several ways at once, and
	// the other exceptions say that nothing was written.
	case errors.Is(err, fault.ErrUnknownOutcome):
		exception = &cassandra.TimedOutException{AcknowledgedBy: new(int32(0))}
	case errors.Is(err, fault.ErrUnavailable):
		exception = &cassandra.UnavailableException{}
	case errors.Is(err, context.DeadlineExceeded):
		exception = &cassandra.TimedOutException{}
	default:
		return metadataException(err)
	}
	// These exceptions have no field for a cause.
	h.logger.Debug("a Thrift request failed", "keyspace", h.keyspace, "error", err)
	return exception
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
