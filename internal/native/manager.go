package native

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"time"

	"github.com/apache/thrift/lib/go/thrift"

	"github.com/acazoo/acazoo/internal/gen/acazoo"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/rpc"
	"github.com/acazoo/acazoo/table"
)

// maxManagerWait caps the time for which a caller may have a call held.
const maxManagerWait = time.Minute

// NewManagerServer returns a server that offers only the Manager's calls.
func NewManagerServer(manager Manager, logger *slog.Logger) *rpc.Server {
	shared := acazoo.NewManagerProcessor(managerHandler{manager})
	return newServer(func() thrift.TProcessor { return shared }, false, nil, logger)
}

type managerHandler struct {
	manager Manager
}

func (h managerHandler) Describe(ctx context.Context, version, schemaVersion int64, waitMs int32) (*acazoo.Layout, error) {
	var known *layout.Cluster
	if version > 0 {
		known = &layout.Cluster{Version: uint64(version)}
	}
	cluster, err := h.manager.Describe(ctx, known, min(fromMillis(waitMs), maxManagerWait))
	if err != nil || cluster == known {
		return &acazoo.Layout{}, toException(err)
	}
	documents, err := cluster.Encode(known == nil || cluster.Schema.Version != uint64(schemaVersion))
	return &acazoo.Layout{State: documents.State, Schema: documents.Schema}, toException(err)
}

func (h managerHandler) Change(ctx context.Context, encoded []byte, waitMs int32) (int64, error) {
	var change layout.Change
	if err := json.Unmarshal(encoded, &change); err != nil {
		return 0, toException(table.Invalidf("cannot read the change: %v", err))
	}
	version, err := h.manager.Change(ctx, change, min(fromMillis(waitMs), maxManagerWait))
	return int64(version), toWriteException(err)
}

func (h managerHandler) Managers(ctx context.Context) ([]string, error) {
	addresses, err := h.manager.Managers(ctx)
	return append([]string{}, addresses...), toException(err)
}

// ErrOtherCluster means that a layout is not of the cluster that the caller knows.
var ErrOtherCluster = errors.New("it describes another cluster")

// Describe implements Manager.
func (r *Remote) Describe(ctx context.Context, known *layout.Cluster, wait time.Duration) (*layout.Cluster, error) {
	var version, schemaVersion uint64
	if known != nil {
		version, schemaVersion = known.Version, known.Schema.Version
	}
	reply, err := acazoo.NewManagerClient(r.others).Describe(ctx, int64(version), int64(schemaVersion), toMillis(wait))
	if err != nil || len(reply.State) == 0 && known != nil {
		return known, fromException(err)
	}
	cluster, err := layout.Documents{State: reply.State, Schema: reply.Schema}.Decode(known)
	if errors.Is(err, layout.ErrOtherSchema) || err == nil && known != nil && cluster.ID != known.ID {
		return known, ErrOtherCluster
	}
	return cluster, err
}

// Change implements Manager.
func (r *Remote) Change(ctx context.Context, change layout.Change, wait time.Duration) (uint64, error) {
	encoded, err := json.Marshal(change)
	if e, ok := errors.AsType[*json.MarshalerError](err); ok {
		err = e.Err
	}
	if err != nil {
		return 0, table.Invalidf("%v", err)
	}
	version, err := acazoo.NewManagerClient(r.others).Change(ctx, encoded, toMillis(wait))
	return uint64(version), fromException(err)
}

// Managers implements Manager.
func (r *Remote) Managers(ctx context.Context) ([]string, error) {
	addresses, err := acazoo.NewManagerClient(r.others).Managers(ctx)
	return addresses, fromException(err)
}
