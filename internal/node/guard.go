package node

import (
	"context"
	"iter"

	"github.com/acazoo/acazoo/internal/auth"
	"github.com/acazoo/acazoo/internal/rpc"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/thriftapi"
)

// guardedBackend is the backend as one user may use it. It does not embed that,
// so that a new method cannot compile without its rule.
type guardedBackend struct {
	backend backend
	session *auth.Session
}

// thriftAccess returns the backend of a new Cassandra connection, and its way to log in.
func (n *node) thriftAccess() (thriftapi.Backend, thriftapi.Login) {
	open := backend{n.router, n.rows}
	if n.users == nil {
		return open, nil
	}
	return guardedBackend{backend: open}, func(ctx context.Context, user, password string) (thriftapi.Backend, error) {
		session, err := n.users.Login(ctx, rpc.PeerOf(ctx).Host, user, password)
		return guardedBackend{open, session}, err
	}
}

func (g guardedBackend) Schema(ctx context.Context) (*table.Schema, error) {
	if err := g.session.Require(auth.None, auth.Everywhere); err != nil {
		return nil, err
	}
	return g.backend.Schema(ctx)
}

func (g guardedBackend) Cluster(ctx context.Context) (thriftapi.Cluster, error) {
	if err := g.session.Require(auth.None, auth.Everywhere); err != nil {
		return thriftapi.Cluster{}, err
	}
	return g.backend.Cluster(ctx)
}

func (g guardedBackend) Table(ctx context.Context, name table.Name) (*table.Def, error) {
	if err := g.session.Require(auth.Read, name.Keyspace); err != nil {
		return nil, err
	}
	return g.backend.Table(ctx, name)
}

func (g guardedBackend) Read(ctx context.Context, q thriftapi.Query, keys [][]byte) ([]table.Row, error) {
	if err := g.session.Require(auth.Read, q.Table.Keyspace); err != nil {
		return nil, err
	}
	return g.backend.Read(ctx, q, keys)
}

func (g guardedBackend) Count(ctx context.Context, q thriftapi.Query, keys [][]byte) ([]int, error) {
	if err := g.session.Require(auth.Read, q.Table.Keyspace); err != nil {
		return nil, err
	}
	return g.backend.Count(ctx, q, keys)
}

func (g guardedBackend) Write(ctx context.Context, mutations []table.Mutation) error {
	if err := g.session.RequireForRows(mutations...); err != nil {
		return err
	}
	return g.backend.Write(ctx, mutations)
}

func (g guardedBackend) WriteAtomic(ctx context.Context, mutations []table.Mutation) error {
	if err := g.session.RequireForRows(mutations...); err != nil {
		return err
	}
	return g.backend.WriteAtomic(ctx, mutations)
}

func (g guardedBackend) WriteIf(ctx context.Context, mutation table.Mutation) (bool, []table.Cell, error) {
	if err := g.session.RequireForRows(mutation); err != nil {
		return false, nil, err
	}
	return g.backend.WriteIf(ctx, mutation)
}

func (g guardedBackend) Alter(ctx context.Context, change table.Change) (*table.Schema, error) {
	if err := g.session.RequireForSchema(change); err != nil {
		return nil, err
	}
	return g.backend.Alter(ctx, change)
}

func (g guardedBackend) Scan(ctx context.Context, q thriftapi.Query, span thriftapi.Span) iter.Seq2[table.Row, error] {
	if err := g.session.Require(auth.Read, q.Table.Keyspace); err != nil {
		return func(yield func(table.Row, error) bool) { yield(table.Row{}, err) }
	}
	return g.backend.Scan(ctx, q, span)
}
