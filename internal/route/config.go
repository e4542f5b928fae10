package route

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// groupsAsked is how many groups Schema asks at once, in case one has no leader.
const groupsAsked = 3

// Schema returns a schema with every change that was complete before the call.
// Every group has committed those, so the configuration manager is not needed.
// If no group answers within a second, it is the last schema heard of.
func (r *Router) Schema(ctx context.Context) *table.Schema {
	ctx, cancel := context.WithTimeout(ctx, statusTimeout)
	defer cancel()
	groups := r.Cluster().Groups
	groups = groups[:min(len(groups), groupsAsked)]
	answers := make(chan error, len(groups))
	for _, g := range groups {
		go func() {
			version, err := r.ConfigVersion(ctx, g.Name, 0)
			if err == nil {
				err = r.awaitConfig(ctx, version)
			}
			answers <- err
		}()
	}
	for range groups {
		if <-answers == nil {
			break
		}
	}
	return r.Cluster().Schema
}

// Table returns a table's definition, at no cost unless the table is unknown.
func (r *Router) Table(ctx context.Context, name table.Name) (*table.Def, error) {
	if def, err := r.Cluster().Schema.Table(name); err == nil {
		return def, nil
	}
	return r.Schema(ctx).Table(name)
}

// ConfigVersion returns the version of the configuration that a group has
// committed, once that is atLeast.
func (r *Router) ConfigVersion(ctx context.Context, group string, atLeast uint64) (version uint64, err error) {
	ctx, cancel := r.request(ctx)
	defer cancel()
	for err = errRerouted; errors.Is(err, errRerouted); {
		v := r.view.Load()
		if v.groups[group] == nil {
			return v.ConfigVersion, nil // it has been removed, and has nothing more to commit
		}
		err = r.retry(ctx, v, group, func(ctx context.Context, s native.Service, t native.Target) (err error) {
			version, err = s.ConfigVersion(ctx, t, atLeast)
			return err
		})
	}
	return version, err
}

// Change has the configuration manager make a change, and returns once the router knows
// of it. If it is one that Configures, every group has committed it by then.
func (r *Router) Change(ctx context.Context, change layout.Change) error {
	ctx, cancel := r.request(ctx)
	defer cancel()
	change.Request = rand.Text()
	var version uint64
	inDoubt := false
	err := r.viaAnyNode(ctx, func(ctx context.Context, s native.Service, wait time.Duration) (err error) {
		version, err = s.Change(ctx, change, wait)
		inDoubt = inDoubt || native.InDoubt(err)
		return err
	})
	if err != nil {
		if inDoubt {
			return doubted(err)
		}
		return err
	}
	// The change is made, even if the news of it is late.
	_ = r.awaitLayout(ctx, func(c *layout.Cluster) bool { return c.Version >= version })
	return nil
}

// Alter is Change for the schema.
func (r *Router) Alter(ctx context.Context, change table.Change) error {
	err := r.Change(ctx, layout.Change{Schema: &change})
	if change.TruncateTable != nil || change.DropTable != nil || change.DropKeyspace != "" {
		for _, g := range r.view.Load().groups {
			g.unstamped.Add(1)
		}
	}
	return err
}

// CreateTable creates a table, and its keyspace if there is none.
func CreateTable(ctx context.Context, r Rows, def *table.Def) error {
	keyspace := &table.Keyspace{Name: def.Name.Keyspace, DurableWrites: true, Tables: []*table.Def{def}}
	err := r.Alter(ctx, table.Change{CreateKeyspace: keyspace})
	if errors.Is(err, table.ErrExists) {
		err = r.Alter(ctx, table.Change{CreateTable: def})
	}
	return err
}

// viaAnyNode makes attempts through this node, or else through each in turn.
func (r *Router) viaAnyNode(ctx context.Context, attempt func(context.Context, native.Service, time.Duration) error) error {
	nodes := r.Cluster().Nodes
	if len(nodes) == 0 {
		return native.Unavailablef("no node has registered with the configuration manager")
	}
	next := max(0, slices.IndexFunc(nodes, func(n layout.Node) bool { return n.Name == r.options.Self }))
	return r.persist(ctx, "the change", func(left time.Duration) error {
		node := nodes[next].Name
		if r.options.Local == nil {
			next = (next + 1) % len(nodes)
			// A node that hangs must not take up all the time, or leave the change in doubt.
			if _, err := describe(ctx, r.Node(node), r.Cluster(), 0); err != nil {
				return &unreachable{fmt.Errorf("%s: %w", node, err)}
			}
		}
		return attempt(ctx, r.Node(node), left)
	})
}

// unreachable is the failure of a go-between, which says least about a request.
type unreachable struct{ error }
