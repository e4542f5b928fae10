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
	"github.com/acazoo/acazoo/internal/folder"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/ring"
)

const shapeFormat = 1

// shape is what a folder remembers of its cluster, so that it resumes without flags.
type shape struct {
	Format      int    `json:"format"`
	Replicas    int    `json:"replicas"`
	Partitioner string `json:"partitioner"`
	Port        int    `json:"port"`
}

func shapePath(dir string) string { return filepath.Join(dir, "dev.json") }

// resolveShape combines the options with what the folder already holds.
func resolveShape(o Options) (shape, error) {
	var stored shape
	found, err := folder.ReadJSON(shapePath(o.Dir), shapeFormat, &stored)
	if err != nil {
		return shape{}, err
	}
	s := shape{
		Format:   shapeFormat,
		Replicas: cmp.Or(o.Replicas, stored.Replicas, 3),
		Port:     cmp.Or(o.Port, stored.Port, config.DefaultPort),
	}
	partitioner, err := ring.ParsePartitioner(cmp.Or(o.Partitioner, stored.Partitioner, ring.Murmur3.String()))
	if err != nil {
		return shape{}, err
	}
	s.Partitioner = partitioner.String()
	if found && (s.Replicas != stored.Replicas || s.Partitioner != stored.Partitioner) {
		return shape{}, fmt.Errorf("%s holds a cluster of %d replicas with the %s partitioner: leave those flags out, or choose another --data",
			o.Dir, stored.Replicas, stored.Partitioner)
	}
	return s, layout.CheckGroupSize(s.Replicas)
}

// plannedNode is a node that is ready to be written to disk and started.
type plannedNode struct {
	config.Node
	file    string
	content []byte
}

// plan works out every node's settings. It writes nothing, so a bad setting
// leaves the folder as it was. What earlier runs or the user put in a node's
// file stays, but for its place in the cluster.
func plan(o Options, s shape) ([]plannedNode, error) {
	places, members := make([]config.Node, s.Replicas), make([]string, s.Replicas)
	ownAddresses := hasManyLoopbacks()
	for i := range places {
		place := config.Node{Name: fmt.Sprintf("n%d", i+1), Host: "127.0.0.1", Port: s.Port + i*config.PortSpan}
		if ownAddresses {
			place.Host, place.Port = fmt.Sprintf("127.0.0.%d", i+1), s.Port
		}
		places[i], members[i] = place, place.Name+"="+place.Address(config.ThriftPort)
	}
	nodes := make([]plannedNode, len(places))
	for i, place := range places {
		placing := []string{
			"name=" + place.Name, "data=data", "host=" + place.Host, "port=" + strconv.Itoa(place.Port),
			"partitioner=" + s.Partitioner, "members=" + strings.Join(members, ","),
		}
		if err := checkOverrides(o.Set, placing); err != nil {
			return nil, err
		}
		n := &nodes[i]
		n.file = filepath.Join(o.Dir, place.Name, "acazoo.yaml")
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
