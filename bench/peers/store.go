package main

import (
	"context"
	"fmt"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/internal/lab"
)

// The values of --stores.
const (
	acazooName    = "acazoo"
	etcdName      = "etcd"
	zooKeeperName = "zookeeper"
	echoName      = "echo"
)

var allStores = []string{acazooName, etcdName, zooKeeperName, echoName}

const members = 3

// cluster is the running servers of one store.
type cluster interface {
	// pids has a process for each member.
	pids() []int
	// leader returns the member that leads, and fails unless all others follow it.
	leader(context.Context) (member int, err error)
	// ways lists how clients can connect. The first shares one connection among
	// all of them, and in the second each has its own.
	ways() [2]way
	stop()
}

// way is one kind of client.
type way struct {
	name          string
	connect       connector
	hasConditions bool
	// enduring, if set, connects the clients with which the loss of a leader is measured.
	enduring connector
}

// connector aims clients at one member.
type connector func(ctx context.Context, member int, w bench.Workload) (bench.Driver, error)

// site is where a cluster may put its files, and the first of its ports.
type site struct {
	dir  string
	port int
}

func (s site) address(offset int) string { return fmt.Sprint("127.0.0.1:", s.port+offset) }

// start returns once the processes run, and leaves none behind if it fails.
func (c *comparison) start(ctx context.Context, store string, s site) (cluster, error) {
	switch store {
	case acazooName:
		return startACaZoo(ctx, c.acazoo, s)
	case etcdName:
		return startEtcd(s)
	default:
		return startZooKeeper(s)
	}
}

func awaitLeader(ctx context.Context, c cluster) (member int, err error) {
	waitErr := lab.Await(ctx, "a leader that all follow", func() bool {
		member, err = c.leader(ctx)
		return err == nil
	})
	if waitErr != nil {
		return 0, fmt.Errorf("%w: %w", waitErr, err)
	}
	return member, nil
}
