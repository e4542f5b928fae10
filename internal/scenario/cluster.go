package scenario

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"syscall"
	"time"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/dev"
	"github.com/acazoo/acazoo/internal/lab"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
)

// blueprint describes a cluster. The zero value is one group of three on the real disk.
type blueprint struct {
	// label names the cluster in progress lines and errors.
	label                   string
	groups, replicas, nodes int
	sites                   int
	siteDelay               time.Duration
	disk                    config.Size
	settings                []string
	// cooldown repeats the setting, for drain.
	cooldown time.Duration
	workload workload
}

// cluster is running, and holds the records of its workload.
type cluster struct {
	Setup
	blueprint
	processes []dev.ManifestNode
	router    *route.Router
	driver    bench.Driver
	// restarted holds the nodes that were started anew, and not by dev.
	restarted []*exec.Cmd
	// runs counts the runs so far, to give each its own seed.
	runs uint64
	// loadTime is how long writing the records took.
	loadTime time.Duration
	// victim is the node, if any, that is down on purpose.
	victim string
}

// withCluster starts and loads a cluster, calls use, checks what the cluster then
// holds, and removes it.
func (s Setup) withCluster(ctx context.Context, b blueprint, use func(*cluster) error) (err error) {
	defer func() {
		if ctx.Err() != nil {
			err = ctx.Err()
		} else if err != nil {
			err = fmt.Errorf("%s: %w", b.label, err)
		}
	}()
	c := &cluster{Setup: s, blueprint: b}
	c.logf("starting a cluster and loading %d records", s.Records)
	dir, err := os.MkdirTemp("", "acazoo-scenario-")
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, os.RemoveAll(dir)) }()
	stop, err := c.start(ctx, dir)
	if err != nil {
		return err
	}
	defer stop()

	layout, err := route.Discover(ctx, c.nativeAddresses(), native.Credentials{})
	if err != nil {
		return err
	}
	c.router = route.New(layout, route.Options{})
	defer c.router.Close()
	following, unfollow := context.WithCancel(ctx)
	defer unfollow()
	go c.router.Follow(following, c.router.PollNodes, func(error) {})
	if c.driver, err = bench.ClientDriver(ctx, client.Config{Nodes: c.nativeAddresses()}, b.workload.Workload); err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, c.driver.Close()) }()

	if err := c.load(ctx); err != nil {
		return err
	}
	if err := use(c); err != nil {
		return err
	}
	return cmp.Or(c.checkMembers(ctx), c.checkRecords(ctx))
}

// start returns once every group has a leader.
func (c *cluster) start(ctx context.Context, dir string) (stop func(), err error) {
	if err := setDisk(c.disk); err != nil {
		return nil, err
	}
	port, claim, err := lab.ClaimPorts()
	if err != nil {
		return nil, err
	}
	options := dev.Options{
		Dir: dir, Port: port, Groups: c.groups, Replicas: c.replicas, Nodes: c.nodes, Sites: c.sites, SiteDelay: c.siteDelay,
		Set: slices.Concat(c.settings, c.Set),
	}
	running, end := context.WithCancelCause(ctx)
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		end(dev.Run(running, options, io.Discard))
	}()
	stop = func() {
		for _, node := range c.restarted {
			_, _ = node.Process.Kill(), node.Wait()
		}
		end(nil)
		<-ended
		_ = claim.Close()
	}
	if c.processes, err = lab.AwaitManifest(running, dir); err != nil {
		stop()
		return nil, err
	}
	return stop, nil
}

func (c *cluster) logf(format string, args ...any) {
	fmt.Fprintf(c.Progress, "%s: %s\n", c.label, fmt.Sprintf(format, args...))
}

func (c *cluster) nativeAddresses() (addresses []string) {
	for _, p := range c.processes {
		addresses = append(addresses, p.RPC)
	}
	return addresses
}

func (c *cluster) thriftAddresses() (addresses []string) {
	for _, p := range c.processes {
		addresses = append(addresses, p.Thrift)
	}
	return addresses
}

// signalLeader takes the first group's leader down for good.
func (c *cluster) signalLeader(ctx context.Context, signal syscall.Signal) (sent time.Time, err error) {
	c.victim = c.router.Status(ctx).Groups[0].Leader
	for _, p := range c.processes {
		if p.Name == c.victim {
			return time.Now(), syscall.Kill(p.PID, signal)
		}
	}
	return sent, errors.New("the group has no leader")
}

// checkMembers keeps a cluster that has lost a replica from passing for a whole one.
func (c *cluster) checkMembers(ctx context.Context) error {
	if c.victim != "" {
		return nil
	}
	for _, group := range c.router.Status(ctx).Groups {
		for _, m := range group.Members {
			if m.Role == route.RoleDown || m.Failure != "" {
				return fmt.Errorf("%s has dropped out of %s: %s", m.Node, group.Name, cmp.Or(m.Failure, "it does not answer"))
			}
		}
	}
	return nil
}
