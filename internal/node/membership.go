package node

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
)

const (
	// managerWait is how long a manager has for what the node asks of its own accord.
	managerWait = 2 * time.Second
	// retryPause follows a failure of such a task.
	retryPause = 250 * time.Millisecond
)

func (n *node) self() layout.Node {
	return layout.Node{
		Name: n.config.Name, Folder: n.record.Folder,
		Thrift: n.config.Address(config.ThriftPort), RPC: n.config.Address(config.RPCPort), Peer: n.config.Address(config.PeerPort),
	}
}

// join returns the layout to start from. Only a new node waits for a manager.
func (n *node) join(ctx context.Context) (cluster *layout.Cluster, err error) {
	if n.record, err = openRecord(n.config.Data, n.config.Name); err != nil {
		return nil, err
	}
	if n.record.Layout != nil {
		if cluster, err = n.record.Layout.Decode(nil); err != nil {
			return nil, fmt.Errorf("%s: %w", n.record.path, err)
		}
		return cluster, nil
	}
	outage := route.Outage{Logger: n.logger, What: "the cluster, which a new data folder must register with"}
	for ctx.Err() == nil {
		if cluster, err = n.register(ctx); err == nil {
			return cluster, n.record.save(nil, cluster)
		}
		if errors.Is(err, table.ErrInvalid) {
			return nil, err
		}
		outage.Report(err)
		rest(ctx)
	}
	return nil, ctx.Err()
}

// register enters a new data folder in the layout, perhaps in place of a lost one.
func (n *node) register(ctx context.Context) (*layout.Cluster, error) {
	cluster, err := n.managers.describe(ctx)
	if err != nil {
		return nil, err
	}
	change := layout.Change{Node: new(n.self())}
	if known := cluster.Node(n.config.Name); known != nil && known.Folder != n.record.Folder && known.Peer == n.self().Peer {
		if err := n.admitLoss(ctx, cluster); err != nil {
			return nil, err
		}
		change.Replaces = known.Folder
	}
	version, err := n.managers.change(ctx, change, managerWait)
	if err == nil {
		cluster, err = n.managers.describe(ctx)
	}
	if err == nil && cluster.Version < version {
		err = errors.New("the configuration manager is behind")
	}
	if err == nil && n.record.Replacement {
		err = n.record.join(cluster.GroupsOf(n.config.Name)...)
	}
	return cluster, err
}

// admitLoss records that the node's replicas are lost. That shuts its earlier folder
// out for good, so it waits until the others serve: the disk may only be unmounted.
func (n *node) admitLoss(ctx context.Context, cluster *layout.Cluster) error {
	groups := cluster.GroupsOf(n.config.Name)
	if groups == nil {
		return n.record.markAsReplacement()
	}
	router := route.New(cluster, route.Options{Credentials: n.credentials()})
	defer router.Close()
	status := router.Status(ctx)
	for _, group := range groups {
		if slices.Equal(cluster.Group(group).Members, []string{n.config.Name}) {
			return table.Invalidf("node %s keeps the only replica of %s in another data folder: start it on that one", n.config.Name, group)
		}
		if !status.ServesWithout(group, n.config.Name) {
			return fmt.Errorf("%s had a replica of %s in another data folder, and can be rebuilt only once the other members serve without it", n.config.Name, group)
		}
	}
	n.logger.Warn("this data folder is new, so the replicas are rebuilt from the other members", "groups", groups)
	return n.record.markAsReplacement()
}

// change passes a change to a manager, which must be this cluster's.
func (n *node) change(ctx context.Context, change layout.Change, wait time.Duration) (uint64, error) {
	change.Cluster = n.router.Cluster().ID
	return n.managers.change(ctx, change, wait)
}

// stayRegistered tells a manager if the node has started at new addresses.
func (n *node) stayRegistered(ctx context.Context) {
	outage := route.Outage{Logger: n.logger, What: "a configuration manager, to register new addresses"}
	for ctx.Err() == nil {
		if listed := n.router.Cluster().Node(n.config.Name); listed != nil && *listed == n.self() {
			return
		}
		_, err := n.change(ctx, layout.Change{Node: new(n.self())}, managerWait)
		outage.Report(err)
		rest(ctx)
	}
}

// followers returns the tasks that keep the layout current: one for each
// manager, and one that asks other nodes, in case only they can reach one.
func (n *node) followers() []func(context.Context) {
	tasks := []func(context.Context){func(ctx context.Context) { n.router.Follow(ctx, n.router.PollNodes, func(error) {}) }}
	for i, manager := range n.managers.remotes {
		outage := route.Outage{Logger: n.logger, What: n.managers.name(i)}
		poll := func(ctx context.Context, known *layout.Cluster) (*layout.Cluster, error) {
			return route.Poll(ctx, manager, known)
		}
		tasks = append(tasks, func(ctx context.Context) {
			n.router.Follow(ctx, poll, func(err error) {
				if outage.Report(err); err != nil {
					n.managers.failed(i)
				}
			})
		})
	}
	return tasks
}

// rest is the pause between attempts.
func rest(ctx context.Context) { _ = pause.For(ctx, retryPause) }
