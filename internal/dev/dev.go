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
	"time"

	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/folder"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/node"
	"github.com/acazoo/acazoo/internal/route"
)

// Options are the flags of `acazoo dev`. A zero value means what the folder
// already has, or else the default.
type Options struct {
	Dir         string
	Replicas    int
	Port        int
	Partitioner string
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
	nodes, err := prepare(o)
	if err != nil {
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
	if err := awaitLeaders(ctx, nodes[0].Node, exits); err != nil || ctx.Err() != nil {
		return err
	}
	if err := announce(o.Dir, processes, out); err != nil {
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

// prepare writes the nodes' files, once it is clear that they can all start.
func prepare(o Options) ([]plannedNode, error) {
	if err := os.Remove(manifestPath(o.Dir)); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	s, err := resolveShape(o)
	if err != nil {
		return nil, err
	}
	nodes, err := plan(o, s)
	if err != nil {
		return nil, err
	}
	for _, n := range nodes {
		// Otherwise another cluster on these ports could be taken for this one.
		listeners, err := node.Listen(n.Node)
		if err != nil {
			return nil, err
		}
		for _, listener := range listeners {
			_ = listener.Close()
		}
	}
	for _, n := range nodes {
		if err := folder.WriteFile(n.file, n.content); err != nil {
			return nil, err
		}
	}
	return nodes, folder.WriteJSON(shapePath(o.Dir), s)
}

// awaitLeaders returns once every member of every group is in service, or ctx ends.
func awaitLeaders(ctx context.Context, first config.Node, exits <-chan *process) error {
	cluster, err := first.Layout()
	if err != nil {
		return err
	}
	router := route.New(cluster, route.Options{})
	defer router.Close()
	for !inService(router.Status(ctx)) {
		select {
		case <-ctx.Done():
			return nil
		case p := <-exits:
			if ctx.Err() == nil {
				return p.failure()
			}
		case <-time.After(20 * time.Millisecond):
		}
	}
	return nil
}

func inService(groups []route.GroupStatus) bool {
	for _, group := range groups {
		for _, m := range group.Members {
			if group.Leader == "" || m.Role != native.RoleLeader && m.Role != native.RoleFollower && m.Failure == "" {
				return false
			}
		}
	}
	return true
}
