package replica

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/table"
)

var configKey = []byte("config")

// config is what a group enforces. It changes only through the log.
type config struct {
	Schema *table.Schema `json:"schema"`
}

func parseConfig(encoded []byte) (*config, error) {
	c := &config{Schema: &table.Schema{}}
	if err := json.Unmarshal(encoded, c); err != nil {
		return nil, fmt.Errorf("group configuration: %w", err)
	}
	return c, nil
}

func loadConfig(store *lsm.Store) (*config, error) {
	c := &config{Schema: &table.Schema{}}
	err := store.Records(configKey, func(_, value []byte) (err error) {
		c, err = parseConfig(value)
		return err
	})
	return c, err
}

// configure stores the next configuration, and frees the tables that it lacks.
func configure(batch *lsm.Batch, previous *config, encoded []byte) (*config, error) {
	next, err := parseConfig(encoded)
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

// Schema returns the current schema.
func (r *Replica) Schema(ctx context.Context, wait time.Duration) (*table.Schema, error) {
	if err := r.confirm(ctx, &hold{wait: wait}); err != nil {
		return nil, err
	}
	return r.config.Load().Schema, nil
}

// Alter commits a schema change.
func (r *Replica) Alter(ctx context.Context, wait time.Duration, once native.Once, change table.Change) (table.Stamp, error) {
	return r.submit(ctx, wait, once, func(c *config) (command, error) {
		schema, err := c.Schema.Apply(change)
		if err != nil {
			return nil, err
		}
		encoded, err := json.Marshal(config{Schema: schema})
		return append(newCommand(kindConfigure, once.ID, len(encoded)), encoded...), err
	})
}
