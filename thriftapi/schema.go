package thriftapi

import (
	"context"

	"github.com/acazoo/acazoo/internal/gen/cassandra"
	"github.com/acazoo/acazoo/table"
)

func (h *handler) SystemAddKeyspace(ctx context.Context, ks *cassandra.KsDef) (string, error) {
	keyspace, err := parseKeyspace(ks)
	if err != nil {
		return "", metadataException(err)
	}
	return h.alter(ctx, table.Change{CreateKeyspace: keyspace})
}

func (h *handler) SystemUpdateKeyspace(ctx context.Context, ks *cassandra.KsDef) (string, error) {
	keyspace, err := parseKeyspace(ks)
	if err != nil {
		return "", metadataException(err)
	}
	return h.alter(ctx, table.Change{UpdateKeyspace: keyspace})
}

func (h *handler) SystemDropKeyspace(ctx context.Context, keyspace string) (string, error) {
	if keyspace == "" {
		return "", metadataException(table.Invalidf("the keyspace name is empty"))
	}
	return h.alter(ctx, table.Change{DropKeyspace: keyspace})
}

// SystemAddColumnFamily wants the connection to have a keyspace, as Cassandra
// does, although the table goes to the one that cf names.
func (h *handler) SystemAddColumnFamily(ctx context.Context, cf *cassandra.CfDef) (string, error) {
	if h.keyspace == "" {
		return "", metadataException(errNoKeyspace)
	}
	def, err := parseTable(cf)
	if err != nil {
		return "", metadataException(err)
	}
	return h.alter(ctx, table.Change{CreateTable: def})
}

func (h *handler) SystemUpdateColumnFamily(ctx context.Context, cf *cassandra.CfDef) (string, error) {
	def, err := parseTable(cf)
	if err != nil {
		return "", metadataException(err)
	}
	return h.alter(ctx, table.Change{UpdateTable: def})
}

func (h *handler) SystemDropColumnFamily(ctx context.Context, name string) (string, error) {
	if h.keyspace == "" {
		return "", metadataException(errNoKeyspace)
	}
	return h.alter(ctx, table.Change{DropTable: &table.Name{Keyspace: h.keyspace, Table: name}})
}

// alter makes a change and returns the new schema version.
func (h *handler) alter(ctx context.Context, change table.Change) (string, error) {
	schema, err := h.backend.Alter(ctx, change)
	if err != nil {
		return "", metadataException(err)
	}
	return schema.UUID(), nil
}

func (h *handler) DescribeKeyspace(ctx context.Context, name string) (*cassandra.KsDef, error) {
	if name == systemKeyspace {
		return describeSystemKeyspace(), nil
	}
	schema, err := h.backend.Schema(ctx)
	if err != nil {
		return nil, metadataException(err)
	}
	keyspace := schema.Keyspace(name)
	if keyspace == nil {
		return nil, &cassandra.NotFoundException{}
	}
	return describeKeyspace(keyspace), nil
}

func (h *handler) DescribeKeyspaces(ctx context.Context) ([]*cassandra.KsDef, error) {
	schema, err := h.backend.Schema(ctx)
	if err != nil {
		return nil, metadataException(err)
	}
	described := []*cassandra.KsDef{describeSystemKeyspace()}
	for _, keyspace := range schema.Keyspaces {
		described = append(described, describeKeyspace(keyspace))
	}
	return described, nil
}
