// Package dev runs a real cluster on one machine, with a process for each node.
package dev

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"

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
	s, nodes, err := prepare(o)
	if err != nil {
		return err
	}
	listener, err := node.ListenOn(s.managerAddress())
	if err != nil {
		return err
	}
	log, err := openLog(filepath.Join(o.Dir, "cm.log"))
	if err != nil {
		return errors.Join(err, listener.Close())
	}
	defer func() { _ = log.Close() }()

	// The first part to fail stops the others, and its error is the one to show.
	running, fail := context.WithCancelCause(ctx)
	managerEnded := make(chan struct{})
	go func() {
		defer close(managerEnded)
		fail(serveManager(running, listener, o.Dir, s, nodes[0].TLS, slog.New(slog.NewTextHandler(log, nil))))
	}()
	fail(runNodes(running, fail, o.Dir, s, nodes, out))
	if <-managerEnded; ctx.Err() != nil {
		return nil
	}
	return context.Cause(running)
}

// prepare returns the plan, once it is clear that all the nodes can start.
func prepare(o Options) (shape, []plannedNode, error) {
	if err := os.Remove(manifestPath(o.Dir)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return shape{}, nil, err
	}
	s, err := resolveShape(o)
	if err != nil {
		return shape{}, nil, err
	}
	nodes, err := plan(o, s)
	for _, n := range nodes {
		// Otherwise another cluster on these ports could be taken for this one.
		listeners, err := node.Listen(n.Node)
		if err != nil {
			return shape{}, nil, err
		}
		for _, listener := range listeners {
			_ = listener.Close()
		}
	}
	return s, nodes, err
}

func runNodes(ctx context.Context, fail func(error), dir string, s shape, nodes []plannedNode, out io.Writer) error {
	manager := native.NewRemote(s.managerAddress(), native.Credentials{TLS: nodes[0].TLS})
	defer manager.Close()
	cluster, err := findCluster(ctx, manager, s)
	if err != nil {
		return err
	}
	s.Cluster = cluster.ID
	if err := folder.WriteJSON(shapePath(dir), s); err != nil {
		return err
	}

	var processes []*process
	exits := make(chan *process, len(nodes))
	defer func() { stopAll(processes) }()
	for _, n := range nodes {
		p, err := startProcess(n, exits)
		if err != nil {
			return err
		}
		processes = append(processes, p)
	}
	formed := make(chan error, 1)
	go func() { formed <- form(ctx, manager, cluster, s, nodes, out) }()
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
