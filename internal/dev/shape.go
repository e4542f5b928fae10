package dev

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"time"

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
	// Sites is zero for a cluster that is none. The other numbers are for each.
	Sites int `json:"sites,omitempty"`
	// Clusters holds the id that each configuration manager gave its cluster.
	Clusters []string `json:"clusters,omitempty"`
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
	s.Sites = cmp.Or(o.Sites, s.Sites)
	if o.Partitioner != "" {
		if s.Partitioner, err = ring.ParsePartitioner(o.Partitioner); err != nil {
			return shape{}, err
		}
	}
	s.Growing = s.Growing || s.Groups > stored.Groups
	if found && (s.Groups < stored.Groups || s.Nodes < stored.Nodes || s.Replicas != stored.Replicas ||
		s.Sites != stored.Sites || s.Sites > 1 && s.Nodes != stored.Nodes ||
		s.Partitioner != stored.Partitioner || (s.ZooKeeper == "") != (stored.ZooKeeper == "")) {
		return shape{}, fmt.Errorf("%s holds %v, and dev can only add groups, and without sites nodes: leave those flags out, or choose another --data", o.Dir, stored)
	}
	switch err := layout.CheckGroupSize(s.Replicas); {
	case err != nil:
		return shape{}, err
	case s.Groups < 1 || s.Groups > layout.MaxGroups:
		return shape{}, fmt.Errorf("--groups must be between 1 and %d", layout.MaxGroups)
	case s.Nodes < s.Replicas || s.Nodes > maxNodes:
		return shape{}, fmt.Errorf("--nodes must be between the %d of one group and %d", s.Replicas, maxNodes)
	case s.Sites < 0 || s.Sites*s.Nodes > maxNodes:
		return shape{}, fmt.Errorf("--sites must be between 1 and %d, with %d nodes each", maxNodes/s.Nodes, s.Nodes)
	case o.SiteDelay < 0 || o.SiteDelay > time.Second || o.SiteDelay > 0 && s.Sites < 2:
		return shape{}, errors.New("--site-delay is for several --sites, and may be up to 1s")
	}
	return s, nil
}

func (s shape) String() string {
	store := "a file"
	if s.ZooKeeper != "" {
		store = "ZooKeeper"
	}
	if s.Sites > 0 {
		store += fmt.Sprintf(", at each of %d sites", s.Sites)
	}
	return fmt.Sprintf("a cluster of %d groups of %d replicas on %d nodes, with the %v partitioner and its ring in %s",
		s.Groups, s.Replicas, s.Nodes, s.Partitioner, store)
}
