package node

import (
	"context"
	"iter"
	"net"
	"slices"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/thriftapi"
)

// backend serves the Cassandra port through the router, so any node takes any request.
type backend struct {
	router *route.Router
	rows   func(context.Context) (route.Rows, error)
}

func (b backend) Schema(ctx context.Context) (*table.Schema, error) { return b.router.Schema(ctx), nil }

func (b backend) Alter(ctx context.Context, change table.Change) (*table.Schema, error) {
	rows, err := b.rows(ctx)
	if err == nil {
		err = rows.Alter(ctx, change)
	}
	return b.router.Cluster().Schema, err
}

func (b backend) Table(ctx context.Context, name table.Name) (*table.Def, error) {
	return b.router.Table(ctx, name)
}

func (b backend) write(ctx context.Context, mutations []table.Mutation) (native.WriteReply, error) {
	rows, err := b.rows(ctx)
	if err != nil {
		return native.WriteReply{}, err
	}
	return rows.Write(ctx, mutations)
}

func (b backend) Write(ctx context.Context, mutations []table.Mutation) error {
	_, err := b.write(ctx, mutations)
	return err
}

func (b backend) WriteAtomic(ctx context.Context, mutations []table.Mutation) error {
	rows, err := b.rows(ctx)
	if err != nil {
		return err
	}
	return rows.WriteAtomic(ctx, mutations)
}

func (b backend) WriteIf(ctx context.Context, mutation table.Mutation) (applied bool, current []table.Cell, err error) {
	reply, err := b.write(ctx, []table.Mutation{mutation})
	return err == nil && !reply.Rejected, reply.Current, err
}

func readOf(q thriftapi.Query, keys [][]byte) native.Read {
	return native.Read{Table: q.Table, Keys: keys, Slice: q.Slice, Freshness: native.Freshness{Timeline: q.Timeline}}
}

func (b backend) Read(ctx context.Context, q thriftapi.Query, keys [][]byte) ([]table.Row, error) {
	rows, err := b.rows(ctx)
	if err != nil {
		return nil, err
	}
	return rows.Read(ctx, readOf(q, keys), q.MaxBytes)
}

func (b backend) Count(ctx context.Context, q thriftapi.Query, keys [][]byte) ([]int, error) {
	rows, err := b.rows(ctx)
	if err != nil {
		return nil, err
	}
	return rows.Count(ctx, readOf(q, keys))
}

func (b backend) Scan(ctx context.Context, q thriftapi.Query, span thriftapi.Span) iter.Seq2[table.Row, error] {
	rows, err := b.rows(ctx)
	if err != nil {
		return func(yield func(table.Row, error) bool) { yield(table.Row{}, err) }
	}
	return rows.Scan(ctx, native.Scan{
		Table: q.Table, Slice: q.Slice, Freshness: native.Freshness{Timeline: q.Timeline},
		Span: span.Range, From: span.From, Where: span.Where, MaxRows: span.MaxRows,
	})
}

// Cluster asks the nodes themselves, as the reported leaders are stale while the manager is down.
func (b backend) Cluster(ctx context.Context) (thriftapi.Cluster, error) {
	status := b.router.Status(ctx)
	cluster := thriftapi.Cluster{Name: status.Layout.Name, Partitioner: status.Layout.Partitioner}
	hostOf := func(node string) string {
		host, _, _ := net.SplitHostPort(status.Layout.Node(node).Thrift)
		return host
	}
	for _, node := range status.Nodes {
		if node.Up && !slices.Contains(cluster.Hosts, hostOf(node.Name)) {
			cluster.Hosts = append(cluster.Hosts, hostOf(node.Name))
		}
	}
	hosts := map[string][]string{}
	for _, group := range status.Groups {
		for _, member := range group.Members {
			place := len(hosts[group.Name])
			if member.Node == group.Leader {
				place = 0
			}
			hosts[group.Name] = slices.Insert(hosts[group.Name], place, hostOf(member.Node))
		}
	}
	for _, arc := range status.Layout.Ring.Arcs() {
		cluster.Ranges = append(cluster.Ranges, thriftapi.OwnedRange{Range: arc.Range, Hosts: hosts[arc.Owner]})
	}
	return cluster, nil
}
