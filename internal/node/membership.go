package node

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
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
	outage := route.Outage{Logger: n.logger, What: "a configuration manager, which a new node must register with"}
	for ctx.Err() == nil {
		err = n.managers.ask(ctx, managerWait, func(ctx context.Context, manager native.Manager) (err error) {
			if _, err = manager.Change(ctx, layout.Change{Node: new(n.self())}, managerWait); err == nil {
				cluster, err = manager.Describe(ctx, nil, 0)
			}
			return err
		})
		if err == nil {
			return cluster, n.record.save(nil, cluster)
		}
		if errors.Is(err, table.ErrInvalid) {
			return nil, err
		}
		outage.Report(err)
		pause(ctx)
	}
	return nil, ctx.Err()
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
		pause(ctx)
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

func pause(ctx context.Context) {
	select {
	case <-ctx.Done():
	case <-time.After(retryPause):
	}
}
