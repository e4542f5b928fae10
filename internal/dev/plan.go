package dev

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/acazoo/acazoo/internal/config"
)

// plannedNode is a node that is ready to be written to disk and started.
type plannedNode struct {
	config.Node
	file    string
	content []byte
}

func nodeName(i int) string { return fmt.Sprint("n", i+1) }

// plan works out every node's settings. It writes nothing, so a bad setting
// leaves the folder as it was. What earlier runs or the user put in a node's
// file stays, but for its place in the cluster.
func plan(o Options, s shape) ([]plannedNode, error) {
	nodes, ownAddresses := make([]plannedNode, s.Nodes), hasManyLoopbacks()
	for i := range nodes {
		host, port := "127.0.0.1", s.Port+i*config.PortSpan
		if ownAddresses {
			host, port = fmt.Sprint("127.0.0.", i+1), s.Port
		}
		placing := []string{"name=" + nodeName(i), "data=data", "host=" + host, "port=" + strconv.Itoa(port), "cm=" + s.managerAddress()}
		if err := checkOverrides(o.Set, placing); err != nil {
			return nil, err
		}
		n := &nodes[i]
		n.file = filepath.Join(o.Dir, nodeName(i), "acazoo.yaml")
		existing, overrides := n.file, slices.Concat(placing, o.Set)
		if _, err := os.Stat(n.file); errors.Is(err, fs.ErrNotExist) {
			existing = ""
		}
		var loadErr, editErr error
		n.Node, loadErr = config.LoadNode(existing, overrides)
		n.content, editErr = config.EditNode(existing, overrides)
		if err := cmp.Or(loadErr, editErr); err != nil {
			return nil, err
		}
	}
	return nodes, nil
}

func checkOverrides(overrides, placing []string) error {
	for _, override := range overrides {
		for _, placed := range placing {
			if key, _, _ := strings.Cut(placed, "="); strings.HasPrefix(strings.ToLower(override), key+"=") {
				return fmt.Errorf("--set %s: `acazoo dev` chooses this itself, from its other flags", key)
			}
		}
	}
	return nil
}

// hasManyLoopbacks reports whether each node can have an address of its own,
// which Cassandra's clients need, as its ring entries carry no ports.
func hasManyLoopbacks() bool {
	listener, err := net.Listen("tcp", "127.0.0.2:0")
	return err == nil && listener.Close() == nil
}
