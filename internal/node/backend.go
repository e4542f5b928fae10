package node

import (
	"context"
	"net"
	"slices"
	"sync/atomic"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/thriftapi"
)

// backend serves the Cassandra port through the router, so any node takes any request.
type backend struct {
	router *route.Router
	schema atomic.Pointer[table.Schema]
}

func (b *backend) Schema(ctx context.Context) (*table.Schema, error) {
	return b.remember(b.router.Schema(ctx))
}

func (b *backend) Alter(ctx context.Context, change table.Change) (*table.Schema, error) {
	return b.remember(b.router.Alter(ctx, change))
}

func (b *backend) remember(schema *table.Schema, err error) (*table.Schema, error) {
	if err == nil {
		b.schema.Store(schema)
	}
	return schema, err
}

func (b *backend) Table(ctx context.Context, name table.Name) (*table.Def, error) {
	if schema := b.schema.Load(); schema != nil {
		if def, err := schema.Table(name); err == nil {
			return def, nil
		}
	}
	schema, err := b.Schema(ctx)
	if err != nil {
		return nil, err
	}
	return schema.Table(name)
}

func (b *backend) Write(ctx context.Context, mutations []table.Mutation) error {
	_, err := b.router.Write(ctx, mutations)
	return err
}

func (b *backend) Read(ctx context.Context, name table.Name, key []byte, slice table.Slice) ([]table.Cell, error) {
	return b.router.Read(ctx, native.Read{Table: name, Key: key, Slice: slice})
}

func (b *backend) Cluster(ctx context.Context) (thriftapi.Cluster, error) {
	layout := b.router.Cluster()
	cluster := thriftapi.Cluster{Name: layout.Name, Partitioner: layout.Partitioner}
	for _, group := range b.router.Status(ctx) {
		var owned thriftapi.OwnedRange
		for _, member := range group.Members {
			host, _, _ := net.SplitHostPort(layout.Node(member.Node).Thrift)
			if member.Node == group.Leader {
				owned.Hosts = slices.Insert(owned.Hosts, 0, host)
			} else {
				owned.Hosts = append(owned.Hosts, host)
			}
			if member.Role != route.RoleDown && !slices.Contains(cluster.Hosts, host) {
				cluster.Hosts = append(cluster.Hosts, host)
			}
		}
		cluster.Ranges = append(cluster.Ranges, owned)
	}
	return cluster, nil
}
