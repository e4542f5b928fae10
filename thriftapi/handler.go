package thriftapi

import (
	"cmp"
	"context"
	"strings"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/internal/rpc"
	"github.com/acazoo/acazoo/table"
)

// systemKeyspace is where Cassandra keeps its own tables. Here it is empty, and
// exists because some clients select it before anything else.
const systemKeyspace = "system"

// maxKeptNameBytes is longer than any keyspace's name.
const maxKeptNameBytes = 256

var errNoKeyspace = table.Invalidf("this connection has no keyspace: call set_keyspace first")

// handler serves one connection, one request at a time.
type handler struct {
	*service
	backend  Backend
	loggedIn bool
	keyspace string
}

func (h *handler) Login(ctx context.Context, request *cassandra.AuthenticationRequest) error {
	if h.login == nil {
		return nil
	}
	credentials := cmp.Or(request, &cassandra.AuthenticationRequest{}).Credentials
	backend, err := h.login(ctx, credentials["username"], credentials["password"])
	if h.backend, h.loggedIn = backend, err == nil; err != nil {
		h.backend = h.anonymous
		return &cassandra.AuthenticationException{Why: err.Error()}
	}
	rpc.PeerOf(ctx).Trust()
	return nil
}

// SetKeyspace takes any name before a login that is needed: pycassa and Astyanax
// call it first, and a stranger must not learn which keyspaces there are.
func (h *handler) SetKeyspace(ctx context.Context, keyspace string) error {
	if keyspace != systemKeyspace && (h.login == nil || h.loggedIn) {
		if err := h.checkKeyspaceExists(ctx, keyspace); err != nil {
			return metadataException(err)
		}
	}
	h.keyspace = strings.Clone(keyspace[:min(len(keyspace), maxKeptNameBytes)])
	return nil
}

func (h *handler) checkKeyspaceExists(ctx context.Context, keyspace string) error {
	schema, err := h.backend.Schema(ctx)
	if err == nil && schema.Keyspace(keyspace) == nil {
		return table.Invalidf("keyspace %.64q does not exist", keyspace)
	}
	return err
}

// table returns a table of the connection's keyspace.
func (h *handler) table(ctx context.Context, name string) (*table.Def, error) {
	switch h.keyspace {
	case "":
		return nil, errNoKeyspace
	case systemKeyspace:
		return nil, table.Invalidf("%w %.64q: keyspace system has no tables", table.ErrNoTable, name)
	}
	return h.backend.Table(ctx, table.Name{Keyspace: h.keyspace, Table: name})
}
