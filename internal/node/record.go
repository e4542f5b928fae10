package node

import (
	"crypto/rand"
	"fmt"
	"path/filepath"
	"slices"
	"sync"

	"github.com/acazoo/acazoo/internal/folder"
	"github.com/acazoo/acazoo/internal/layout"
)

const folderFormat = 1

// record is node.json. It says whose the data folder is, and keeps a copy of the
// layout, so that the node can start without the configuration manager.
type record struct {
	Format int    `json:"format"`
	Node   string `json:"node"`
	Folder string `json:"folder"`
	// Replacement says that the node has had another folder before this.
	Replacement bool `json:"replacement,omitempty"`
	// Joined lists the groups in which the node may have voted. If the folder of
	// one is missing, it has been lost.
	Joined []string `json:"joined,omitempty"`
	// Lineages holds that of each replica, where it is not zero.
	Lineages map[string]uint64 `json:"lineages,omitempty"`
	Layout   *layout.Documents `json:"layout,omitempty"`

	path string
	mu   sync.Mutex
}

// openRecord marks a new folder as this node's, and refuses another node's.
func openRecord(dir, name string) (*record, error) {
	r := &record{Format: folderFormat, Node: name, Folder: rand.Text(), path: recordFile(dir)}
	found, err := folder.ReadJSON(r.path, folderFormat, r)
	switch {
	case err != nil:
		return nil, err
	case !found:
		return r, folder.WriteJSON(r.path, r)
	case r.Node != name:
		return nil, fmt.Errorf("%s belongs to node %s: correct the setting name, or choose another folder", dir, r.Node)
	}
	return r, nil
}

// save stores a layout before the node acts on it, unless only leaders have changed.
func (r *record) save(previous, next *layout.Cluster) error {
	if previous != nil && previous.DiffersInLeadersOnly(next) {
		return nil
	}
	documents, err := next.Encode(true)
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.Layout = &documents
	return folder.WriteJSON(r.path, r)
}

func (r *record) markAsReplacement() error {
	r.Replacement = true
	return folder.WriteJSON(r.path, r)
}

func (r *record) join(groups ...string) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	before := r.Joined
	if r.Joined = slices.Compact(slices.Sorted(slices.Values(slices.Concat(before, groups)))); len(r.Joined) == len(before) {
		return nil
	}
	err := folder.WriteJSON(r.path, r)
	if err != nil {
		r.Joined = before
	}
	return err
}

func (r *record) joined() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.Joined)
}

// leave forgets a group whose folder has gone.
func (r *record) leave(group string) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.Joined = slices.DeleteFunc(r.Joined, func(name string) bool { return name == group })
	delete(r.Lineages, group)
	return folder.WriteJSON(r.path, r)
}

// setLineage comes before the replica is opened.
func (r *record) setLineage(group string, lineage uint64) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if lineage == 0 {
		return nil
	}
	if r.Lineages == nil {
		r.Lineages = map[string]uint64{}
	}
	r.Lineages[group] = lineage
	return folder.WriteJSON(r.path, r)
}

func (r *record) lineage(group string) uint64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.Lineages[group]
}

func recordFile(dir string) string { return filepath.Join(dir, "node.json") }

func replicaDir(dir, group string) string { return filepath.Join(dir, "groups", group) }
