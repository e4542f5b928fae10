package main

import (
	"context"
	"errors"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/acazoo/acazoo/bench"
	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/dev"
	"github.com/acazoo/acazoo/internal/lab"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
)

// acazoo is `acazoo dev`, with its default settings.
type acazoo struct {
	processes
	nodes  []dev.ManifestNode
	router *route.Router
}

func startACaZoo(ctx context.Context, program string, s site) (_ cluster, err error) {
	if program, err = exec.LookPath(program); err == nil {
		program, err = filepath.Abs(program)
	}
	if err != nil {
		return nil, fmt.Errorf("--acazoo: %w", err)
	}
	a := &acazoo{}
	if err := a.start(s.dir, program, "dev", "--data", s.dir, "--port", fmt.Sprint(s.port)); err != nil {
		return nil, err
	}
	if err := a.discover(ctx, s.dir); err != nil {
		a.processes.stop()
		return nil, err
	}
	return a, nil
}

func (a *acazoo) discover(ctx context.Context, dir string) (err error) {
	if a.nodes, err = lab.AwaitManifest(ctx, dir); err != nil {
		return err
	}
	layout, err := route.Discover(ctx, []string{a.nodes[0].RPC}, native.Credentials{})
	if err == nil {
		a.router = route.New(layout, route.Options{})
	}
	return err
}

func (a *acazoo) stop() {
	a.router.Close()
	a.processes.stop()
}

func (a *acazoo) pids() (pids []int) {
	for _, n := range a.nodes {
		pids = append(pids, n.PID)
	}
	return pids
}

func (a *acazoo) leader(ctx context.Context) (int, error) {
	group := a.router.Status(ctx).Groups[0]
	for _, m := range group.Members {
		if m.Node != group.Leader && m.Role != native.RoleFollower {
			return 0, fmt.Errorf("%s is %s", m.Node, m.Role)
		}
	}
	member := slices.IndexFunc(a.nodes, func(n dev.ManifestNode) bool { return n.Name == group.Leader })
	if member < 0 {
		return 0, errors.New("nobody leads")
	}
	return member, nil
}

func (a *acazoo) ways() [2]way {
	routed := func(ctx context.Context, member int, w bench.Workload) (bench.Driver, error) {
		return bench.ClientDriver(ctx, client.Config{Nodes: []string{a.nodes[member].RPC}}, w)
	}
	thrift := func(ctx context.Context, member int, w bench.Workload) (bench.Driver, error) {
		return bench.ThriftDriver(ctx, []string{a.nodes[member].Thrift}, w)
	}
	return [2]way{
		{name: "ACaZoo, routing client", connect: routed, hasConditions: true, enduring: routed},
		{name: "ACaZoo, Thrift", connect: thrift, hasConditions: true, enduring: thrift},
	}
}
