package replica

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

var configKey = []byte("config")

// config is what a group enforces: the ring and the schema. The configuration
// manager decides it, but it takes effect only through the log.
type config struct {
	Version uint64        `json:"version"`
	Ranges  []layout.Arc  `json:"ranges"`
	Schema  *table.Schema `json:"schema"`
	Move    *layout.Move  `json:"move,omitempty"`
	Restore uint64        `json:"restore,omitempty"`

	// passed says that the move has taken effect in this group, and so in ring.
	passed bool
	ring   ring.Ring
	// replaced is closed when the replica moves on to another.
	replaced chan struct{}
}

// blankConfig owns nothing, so it refuses every request.
func blankConfig() *config { return &config{Schema: &table.Schema{}, replaced: make(chan struct{})} }

func (r *Replica) parseConfig(encoded []byte, intake *native.Intake) (*config, error) {
	c := blankConfig()
	err := json.Unmarshal(encoded, c)
	if err == nil {
		c.ring, err = layout.ParseRing(r.partitioner, c.Ranges)
	}
	if err != nil {
		return nil, fmt.Errorf("group configuration: %w", err)
	}
	return r.withIntake(c, intake), nil
}

// withIntake returns c, or a copy in which its move has taken effect.
func (r *Replica) withIntake(c *config, intake *native.Intake) *config {
	if c.Move == nil || c.Move.ID != intake.Move || !intake.Passed {
		return c
	}
	next := *c
	next.passed, next.ring, next.replaced = true, c.Move.After(r.partitioner, c.ring), make(chan struct{})
	return &next
}

// moves reports whether rows are on their way into or out of a group.
func (c *config) moves(group string) bool {
	return c.Restore != 0 || c.Move != nil && (c.Move.From == group || c.Move.To == group)
}

func (r *Replica) loadConfig(intake *native.Intake) (*config, error) {
	encoded, err := r.record(configKey)
	if encoded == nil {
		return blankConfig(), err
	}
	return r.parseConfig(encoded, intake)
}

func (r *Replica) publishConfig(c *config) {
	if previous := r.config.Swap(c); previous != nil && previous != c {
		close(previous.replaced)
	}
}

// applyConfig stores the next configuration, and frees the tables and indexes that it
// lacks, and what a move that is over has left with the wrong group.
func (r *Replica) applyConfig(ch *change, encoded []byte) error {
	batch, previous := ch.batch, ch.config
	next, err := r.parseConfig(encoded, ch.intake)
	if ch.config = next; err != nil {
		return err
	}
	if move := previous.Move; move != nil && previous.moves(r.group) && (next.Move == nil || next.Move.ID != move.ID) {
		for _, arc := range next.ring.Arcs() {
			if span, overlaps := layout.Overlap(arc.Range, move.Span(r.partitioner)); overlaps && arc.Owner != r.group {
				batch.Clear(next.tables(), span)
			}
		}
	}
	if next.Restore != 0 && next.Restore != previous.Restore { // an earlier attempt may have been of another backup
		ids, _, err := r.UnfinishedBatches()
		if err != nil {
			return err
		}
		for _, id := range ids {
			batch.DeleteRecord(batchKey(id))
		}
	}
	batch.SetRecord(configKey, encoded)
	kept := next.ids()
	for id := range previous.ids() {
		if !kept[id] {
			batch.DropTable(id)
			batch.DeleteRecord(indexKey(id))
		}
	}
	return nil
}

// tables returns the definitions in the order of their IDs.
func (c *config) tables() (defs []*table.Def) {
	for _, keyspace := range c.Schema.Keyspaces {
		defs = append(defs, keyspace.Tables...)
	}
	slices.SortFunc(defs, func(a, b *table.Def) int { return cmp.Compare(a.ID, b.ID) })
	return defs
}

// ids returns the IDs of all tables and indexes.
func (c *config) ids() map[table.ID]bool {
	ids := map[table.ID]bool{}
	for _, def := range c.tables() {
		ids[def.ID] = true
		for _, column := range def.Columns {
			if column.Index != nil {
				ids[column.Index.ID] = true
			}
		}
	}
	return ids
}

// describe names the table or index with an ID, for people.
func (c *config) describe(id table.ID) string {
	if id == 0 {
		return "records"
	}
	for _, def := range c.tables() {
		if def.ID == id {
			return def.Name.String()
		}
		for _, column := range def.Columns {
			if column.Index != nil && column.Index.ID == id {
				return fmt.Sprintf("index %s of %s", column.Index.Name, def.Name)
			}
		}
	}
	return fmt.Sprint("the dropped table or index ", id)
}

func (c *config) wrongGroup() error {
	switch {
	case c.Restore != 0:
		return native.Unavailablef("the cluster is being restored")
	case c.passed:
		return &native.WrongGroupError{ConfigVersion: c.Version, Ceded: c.Move.ID}
	}
	return &native.WrongGroupError{ConfigVersion: c.Version}
}

// serves reports whether the configuration lets a group serve any rows.
func (c *config) serves() bool { return c.Version != 0 && c.Restore == 0 }

func (r *Replica) ownsToken(c *config, token ring.Token) bool {
	return c.serves() && c.ring.Find(token).Owner == r.group
}

func (r *Replica) owns(c *config, key []byte) bool {
	if arcs := c.ring.Arcs(); len(arcs) == 1 {
		return c.serves() && arcs[0].Owner == r.group
	}
	return r.ownsToken(c, r.partitioner.Token(key))
}

// Configure has the group commit a cluster's ring and schema, unless it already
// has those or later ones.
func (r *Replica) Configure(ctx context.Context, cluster *layout.Cluster) error {
	if r.config.Load().Version >= cluster.ConfigVersion {
		return nil
	}
	encoded, err := json.Marshal(config{
		Version: cluster.ConfigVersion, Ranges: layout.FormatRing(r.partitioner, cluster.Ring), Schema: cluster.Schema,
		Move: cluster.Move, Restore: cluster.Restore,
	})
	if err != nil {
		return err
	}
	return r.submitOwn(ctx, rowSet{}, func(c *config, id native.RequestID) (command, error) {
		if c.Version >= cluster.ConfigVersion {
			return nil, nil
		}
		return append(newCommand(kindConfigure, id, len(encoded)), encoded...), nil
	})
}

// ConfigVersion returns the version that the group has committed, once that is atLeast.
func (r *Replica) ConfigVersion(ctx context.Context, wait time.Duration, atLeast uint64) (uint64, error) {
	hold := hold{wait: wait}
	if err := r.confirm(ctx, &hold); err != nil {
		return 0, err
	}
	for {
		c := r.config.Load()
		if c.Version >= atLeast {
			return c.Version, nil
		}
		if !hold.until(ctx, c.replaced) {
			return 0, native.Unavailablef("it has not yet committed version %d of the configuration", atLeast)
		}
	}
}
