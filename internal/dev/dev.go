// Package dev runs a real cluster on one machine, with a process for each node.
package dev

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/acazoo/acazoo/internal/folder"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/node"
)

// Options are the flags of `acazoo dev`. A zero value means what the folder
// already has, or else the default.
type Options struct {
	Dir                     string
	Groups, Replicas, Nodes int
	Port                    int
	Partitioner             string
	// ZooKeeper is HOST:PORT, or several with commas, and then perhaps /ROOT.
	ZooKeeper string
	Sites     int
	// SiteDelay is the round trip between them. The folder does not remember it.
	SiteDelay time.Duration
	// Set holds node settings as KEY=VALUE.
	Set []string
}

// Run starts the cluster, and stops it when ctx ends.
func Run(ctx context.Context, o Options, out io.Writer) (err error) {
	if o.Dir, err = filepath.Abs(o.Dir); err != nil {
		return err
	}
	lock, err := folder.Lock(o.Dir)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, lock.Close()) }()
	s, all, err := prepare(o)
	if err != nil {
		return err
	}
	// The first part to fail stops the others, and its error is the one to show.
	running, fail := context.WithCancelCause(ctx)
	// The nodes stop first, or they would warn of the managers' absence.
	serving, stopServers := context.WithCancel(context.WithoutCancel(ctx))
	var servers sync.WaitGroup
	for _, site := range all {
		if listener, err := node.ListenOn(site.managerAddress()); err != nil {
			fail(err)
		} else {
			servers.Go(func() { fail(serveManager(serving, listener, o.Dir, site)) })
		}
	}
	if o.SiteDelay > 0 {
		servers.Go(func() { fail(s.serveLink(serving, o.SiteDelay)) })
	}
	fail(runNodes(running, fail, o.Dir, s, all, out))
	stopServers()
	if servers.Wait(); ctx.Err() != nil {
		return nil
	}
	return context.Cause(running)
}

// prepare returns the plan, once it is clear that all the nodes can start.
func prepare(o Options) (s shape, all []site, err error) {
	if err := os.Remove(manifestPath(o.Dir)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return s, nil, err
	}
	s, err = resolveShape(o)
	for index := 0; index < max(s.Sites, 1) && err == nil; index++ {
		all = append(all, site{shape: s, index: index})
		all[index].nodes, err = plan(o, all[index])
		for _, n := range all[index].nodes {
			// Otherwise another cluster on these ports could be taken for this one.
			listeners, err := node.Listen(n.Node)
			if err != nil {
				return s, nil, err
			}
			for _, listener := range listeners {
				_ = listener.Close()
			}
		}
	}
	return s, all, err
}

func runNodes(ctx context.Context, fail func(error), dir string, s shape, all []site, out io.Writer) (err error) {
	var forming []func() error
	var nodes []plannedNode
	s.Clusters = nil
	for _, site := range all {
		manager := native.NewRemote(site.managerAddress(), native.Credentials{TLS: site.nodes[0].TLS})
		defer manager.Close()
		cluster, err := findCluster(ctx, manager, site)
		if err != nil {
			return err
		}
		s.Clusters, nodes = append(s.Clusters, cluster.ID), append(nodes, site.nodes...)
		forming = append(forming, func() error { return form(ctx, manager, cluster, site, out) })
	}
	if err := folder.WriteJSON(shapePath(dir), s); err != nil {
		return err
	}

	var processes []*process
	exits := make(chan *process, len(nodes))
	defer func() {
		_ = os.Remove(manifestPath(dir)) // its process ids are about to mean nothing
		stopAll(processes)
	}()
	for _, n := range nodes {
		p, err := startProcess(n, exits)
		if err != nil {
			return err
		}
		processes = append(processes, p)
	}
	formed := make(chan error, 1)
	go func() {
		var err error
		for i := 0; i < len(forming) && err == nil; i++ {
			err = forming[i]()
		}
		formed <- err
	}()
	select {
	case p := <-exits:
		fail(p.failure())
		err = <-formed
	case err = <-formed:
	}
	if err != nil {
		return err
	}
	s.Growing = false
	if err := folder.WriteJSON(shapePath(dir), s); err != nil {
		return err
	}
	if err := announce(dir, processes, out); err != nil {
		return err
	}
	for {
		select {
		case <-ctx.Done():
			return nil
		case p := <-exits:
			if ctx.Err() == nil {
				fmt.Fprintf(out, "%s has stopped (%v). To start it again: acazoo node --config %s\n", p.Name, p.command.ProcessState, p.file)
			}
		}
	}
}
