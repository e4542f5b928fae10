package dev

import (
	"cmp"
	"fmt"
	"path/filepath"

	"github.com/acazoo/acazoo/internal/config"
	"github.com/acazoo/acazoo/internal/folder"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/ring"
)

const (
	shapeFormat = 1
	maxNodes    = 64
)

// shape is what a folder remembers of its cluster, so that it resumes without flags.
type shape struct {
	Format      int              `json:"format"`
	Groups      int              `json:"groups"`
	Replicas    int              `json:"replicas"`
	Nodes       int              `json:"nodes"`
	Partitioner ring.Partitioner `json:"partitioner"`
	Port        int              `json:"port"`
	ZooKeeper   string           `json:"zookeeper,omitempty"`
	// Growing holds until the cluster has so many Groups. After that they are as the user leaves them.
	Growing bool `json:"growing,omitempty"`
	// Cluster is the id that the configuration manager gave the cluster.
	Cluster string `json:"cluster,omitempty"`
}

func shapePath(dir string) string { return filepath.Join(dir, "dev.json") }

// resolveShape combines the options with what the folder already holds.
func resolveShape(o Options) (shape, error) {
	var stored shape
	found, err := folder.ReadJSON(shapePath(o.Dir), shapeFormat, &stored)
	if err != nil {
		return shape{}, err
	}
	s := stored
	s.Format, s.Port, s.ZooKeeper = shapeFormat, cmp.Or(o.Port, s.Port, config.DefaultPort), cmp.Or(o.ZooKeeper, s.ZooKeeper)
	s.Groups, s.Replicas = cmp.Or(o.Groups, s.Groups, 1), cmp.Or(o.Replicas, s.Replicas, 3)
	s.Nodes = cmp.Or(o.Nodes, s.Nodes, s.Replicas)
	if o.Partitioner != "" {
		if s.Partitioner, err = ring.ParsePartitioner(o.Partitioner); err != nil {
			return shape{}, err
		}
	}
	s.Growing = s.Growing || s.Groups > stored.Groups
	if found && (s.Groups < stored.Groups || s.Nodes < stored.Nodes || s.Replicas != stored.Replicas ||
		s.Partitioner != stored.Partitioner || (s.ZooKeeper == "") != (stored.ZooKeeper == "")) {
		return shape{}, fmt.Errorf("%s holds %v, and dev can only add groups and nodes: leave those flags out, or choose another --data", o.Dir, stored)
	}
	switch err := layout.CheckGroupSize(s.Replicas); {
	case err != nil:
		return shape{}, err
	case s.Groups < 1 || s.Groups > layout.MaxGroups:
		return shape{}, fmt.Errorf("--groups must be between 1 and %d", layout.MaxGroups)
	case s.Nodes < s.Replicas || s.Nodes > maxNodes:
		return shape{}, fmt.Errorf("--nodes must be between the %d of one group and %d", s.Replicas, maxNodes)
	}
	return s, nil
}

func (s shape) String() string {
	store := "a file"
	if s.ZooKeeper != "" {
		store = "ZooKeeper"
	}
	return fmt.Sprintf("a cluster of %d groups of %d replicas on %d nodes, with the %v partitioner and its ring in %s",
		s.Groups, s.Replicas, s.Nodes, s.Partitioner, store)
}

func (s shape) managerAddress() string {
	return config.Place{Host: "127.0.0.1", Port: s.Port}.Address(config.ManagerPort)
}

// group deals the nodes out in turn, so groups share nodes only if there are too few.
func (s shape) group(i int) *layout.Group {
	g := &layout.Group{Name: fmt.Sprint("g", i+1)}
	for member := range s.Replicas {
		g.Members = append(g.Members, nodeName((i*s.Replicas+member)%s.Nodes))
	}
	return g
}
