package thriftapi

import (
	"context"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

// systemKeyspace is where Cassandra keeps its own tables. Here it is empty, and
// exists because some clients select it before anything else.
const systemKeyspace = "system"

var errNoKeyspace = table.Invalidf("this connection has no keyspace: call set_keyspace first")

// handler serves one connection, one request at a time.
type handler struct {
	*service
	keyspace string
}

// Login accepts any credentials, as there is no authentication.
func (*handler) Login(context.Context, *cassandra.AuthenticationRequest) error { return nil }

func (h *handler) SetKeyspace(ctx context.Context, keyspace string) error {
	if keyspace != systemKeyspace {
		if err := h.checkKeyspaceExists(ctx, keyspace); err != nil {
			return metadataException(err)
		}
	}
	h.keyspace = keyspace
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
