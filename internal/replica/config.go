package replica

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"math"
	"time"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/lsm"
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

	ring ring.Ring
	// replaced is closed when the replica moves on to another.
	replaced chan struct{}
}

// blankConfig owns nothing, so it refuses every request.
func blankConfig() *config { return &config{Schema: &table.Schema{}, replaced: make(chan struct{})} }

func (r *Replica) parseConfig(encoded []byte) (*config, error) {
	c := blankConfig()
	err := json.Unmarshal(encoded, c)
	if err == nil {
		c.ring, err = layout.ParseRing(r.partitioner, c.Ranges)
	}
	if err != nil {
		return nil, fmt.Errorf("group configuration: %w", err)
	}
	return c, nil
}

func (r *Replica) loadConfig() (*config, error) {
	c := blankConfig()
	err := r.store.Records(configKey, func(_, value []byte) (err error) {
		c, err = r.parseConfig(value)
		return err
	})
	return c, err
}

func (r *Replica) publishConfig(c *config) {
	if previous := r.config.Swap(c); previous != nil && previous != c {
		close(previous.replaced)
	}
}

// applyConfig stores the next configuration, and frees the tables that it lacks.
func (r *Replica) applyConfig(batch *lsm.Batch, previous *config, encoded []byte) (*config, error) {
	next, err := r.parseConfig(encoded)
	if err != nil {
		return nil, err
	}
	batch.SetRecord(configKey, encoded)
	for _, keyspace := range previous.Schema.Keyspaces {
		for _, def := range keyspace.Tables {
			if kept, err := next.Schema.Table(def.Name); err != nil || kept.ID != def.ID {
				batch.DropTable(def.ID)
			}
		}
	}
	return next, nil
}

func (c *config) wrongGroup() error { return &native.WrongGroupError{ConfigVersion: c.Version} }

func (r *Replica) owns(c *config, key []byte) bool {
	if arcs := c.ring.Arcs(); len(arcs) == 1 {
		return arcs[0].Owner == r.group
	}
	return c.ring.Find(r.partitioner.Token(key)).Owner == r.group
}

// Configure has the group commit a cluster's ring and schema, unless it already
// has those or later ones.
func (r *Replica) Configure(ctx context.Context, cluster *layout.Cluster) error {
	if r.config.Load().Version >= cluster.ConfigVersion {
		return nil
	}
	encoded, err := json.Marshal(config{
		Version: cluster.ConfigVersion, Ranges: layout.FormatRing(r.partitioner, cluster.Ring), Schema: cluster.Schema,
	})
	if err != nil {
		return err
	}
	// The version makes it harmless to repeat, however long ago the first time was.
	once := native.Once{Since: math.MaxInt64}
	_, _ = rand.Read(once.ID[:]) // it never fails
	_, _, err = r.submit(ctx, maxHold, once, rowSet{}, func(c *config) (command, error) {
		if c.Version >= cluster.ConfigVersion {
			return nil, nil
		}
		return append(newCommand(kindConfigure, once.ID, len(encoded)), encoded...), nil
	})
	return err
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
