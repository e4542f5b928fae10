package layout

import (
	"slices"

	"github.com/acazoo/acazoo/table"
)

var errRestoring = table.Invalidf("the cluster is being restored: if `acazoo restore` was interrupted, run it again")

// Backup is what a cluster takes over from the one that is restored into it.
type Backup struct {
	Schema        *table.Schema `json:"schema"`
	ConfigVersion uint64        `json:"config_version"`
	// Ranges, unless empty, replace the ring.
	Ranges []Arc `json:"ranges,omitempty"`
}

// beginRestore takes only a fresh cluster, as the tables keep their IDs.
func (c *Cluster) beginRestore(b Backup) error {
	switch {
	case b.Schema == nil:
		return table.Invalidf("a restore needs a schema")
	case c.Restore == 0 && (c.Schema.LastID != 0 || c.Moving()):
		return table.Invalidf("this cluster has had tables of its own: restore into a fresh one")
	case len(c.Groups) == 0:
		return table.Invalidf("the cluster has no groups yet: make one with `acazoo group add`")
	}
	if len(b.Ranges) > 0 {
		restored, err := ParseRing(c.Partitioner, b.Ranges)
		if err != nil || len(b.Ranges) > maxArcs || slices.ContainsFunc(b.Ranges, func(arc Arc) bool { return c.Group(arc.Group) == nil }) {
			return table.Invalidf("the ring does not fit this cluster")
		}
		c.Ring = restored
	}
	schema := *b.Schema
	schema.Version = max(schema.Version, c.Schema.Version+1)
	// The unfinished atomic batches of the backup wait for the version that they name.
	c.Schema, c.ConfigVersion = &schema, max(c.ConfigVersion, b.ConfigVersion)
	c.Restore = c.ConfigVersion + 1
	return nil
}

func (c *Cluster) endRestore(restore uint64) error {
	if c.Restore != restore {
		return table.Invalidf("another restore has taken the place of this one")
	}
	c.Restore = 0
	return nil
}
