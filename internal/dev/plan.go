package dev

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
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
	// placing is the settings that nothing may override.
	placing []string
}

func nodeName(i int) string { return fmt.Sprint("n", i+1) }

// plan works out every node's settings. It writes nothing, so a bad setting
// leaves the folder as it was. What earlier runs or the user put in a node's
// file stays, but for its place in the cluster.
func plan(o Options, s site) ([]plannedNode, error) {
	nodes := make([]plannedNode, s.Nodes)
	for i := range nodes {
		name, place := nodeName(s.index*s.Nodes+i), s.place(s.index*s.Nodes+i)
		placing := []string{"name=" + name, "data=data", "host=" + place.Host, "port=" + strconv.Itoa(place.Port), "cm=" + s.managerAddress()}
		placing = append(placing, s.geoSettings(o.SiteDelay > 0)...)
		if err := checkOverrides(o.Set, placing); err != nil {
			return nil, err
		}
		n := &nodes[i]
		n.file, n.placing = filepath.Join(o.Dir, name, "acazoo.yaml"), placing
		existing, overrides := n.file, slices.Concat(placing, withAbsolutePaths(o.Set))
		if _, err := os.Stat(n.file); errors.Is(err, fs.ErrNotExist) {
			if existing = filepath.Join(o.Dir, nodeName(0), "acazoo.yaml"); len(s.Clusters) == 0 { // a later node is set as the first
				existing = ""
			}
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

// withAbsolutePaths has files found from the working directory, and not from each node's folder.
func withAbsolutePaths(overrides []string) []string {
	overrides = slices.Clone(overrides)
	for i, override := range overrides {
		key, path, _ := strings.Cut(override, "=")
		if absolute, err := filepath.Abs(path); err == nil && path != "" && slices.Contains([]string{"tls.cert", "tls.key", "tls.ca", "users"}, strings.ToLower(key)) {
			overrides[i] = key + "=" + absolute
		}
	}
	return overrides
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
