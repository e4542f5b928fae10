// Package sites joins independent clusters. Each keeps, in a keyspace of its own, which site it
// is and where the others are. docs/sites.md explains what is built on that.
package sites

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"slices"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
)

// Keyspace holds all the state of a site.
const Keyspace = "acazoo_geo"

// The tables of that keyspace. Claims and Orders are used only at the directory's site.
var (
	meta    = table.Name{Keyspace: Keyspace, Table: "meta"}
	Claims  = table.Name{Keyspace: Keyspace, Table: "claims"}
	Rights  = table.Name{Keyspace: Keyspace, Table: "rights"}
	Queues  = table.Name{Keyspace: Keyspace, Table: "queues"}
	Batches = table.Name{Keyspace: Keyspace, Table: "batches"}
	Logs    = table.Name{Keyspace: Keyspace, Table: "logs"}
	Orders  = table.Name{Keyspace: Keyspace, Table: "orders"}
)

const topologyFormat = 1

var topologyKey = []byte("topology")

// ErrNoSite means that a cluster has not been made a site.
var ErrNoSite = table.Invalidf("the cluster is not a site: give its nodes the settings geo.site and geo.sites, or try `acazoo dev --sites 3`")

// Topology is the sites, as one of them knows them.
type Topology struct {
	Format int    `json:"format"`
	Site   string `json:"site"`
	// Directory names the site that has the directory and the sequencer.
	Directory string `json:"directory"`
	// Addresses holds some native addresses of each site.
	Addresses map[string][]string `json:"addresses"`
}

// IsSite reports whether a cluster has begun to be one.
func IsSite(cluster *layout.Cluster) bool { return cluster.Schema.Keyspace(Keyspace) != nil }

// Load returns the topology that a cluster has stored.
func Load(ctx context.Context, router *route.Router) (t Topology, err error) {
	reply, err := router.AccessRow(ctx, native.RowAccess{Key: topologyKey, Reads: []native.RowRead{{Table: meta}}})
	switch {
	case errors.Is(err, table.ErrNoTable) || err == nil && len(reply.Results[0].Cells) == 0:
		return t, ErrNoSite
	case err != nil:
		return t, err
	case json.Unmarshal(reply.Results[0].Cells[0].Value, &t) != nil || t.Format != topologyFormat || t.Addresses[t.Directory] == nil:
		return t, table.Invalidf("the list of sites is damaged, or from a later version")
	}
	return t, nil
}

// Establish makes a cluster a site, or gives it new addresses. Its name and its directory are for good.
func Establish(ctx context.Context, router *route.Router, t Topology) error {
	if !IsSite(router.Cluster()) {
		if err := checkJoinable(router.Schema(ctx), t); err != nil {
			return err
		}
		keyspace := &table.Keyspace{Name: Keyspace, DurableWrites: true}
		for _, name := range []table.Name{meta, Claims, Rights, Queues, Batches, Logs, Orders} {
			def := &table.Def{Name: name, GCGraceSeconds: table.DefaultGCGraceSeconds}
			if name == Queues || name == Batches { // their tombstones fence nothing
				def.GCGraceSeconds = 60
			}
			keyspace.Tables = append(keyspace.Tables, def)
		}
		if err := router.Alter(ctx, table.Change{CreateKeyspace: keyspace}); err != nil && !errors.Is(err, table.ErrExists) {
			return err
		}
	}
	t.Format = topologyFormat
	encoded, err := json.Marshal(t)
	if err != nil {
		return err
	}
	m := table.Mutation{Table: meta, Key: topologyKey, Puts: []table.Put{{Name: topologyKey, Value: encoded}}, If: []table.Condition{{Name: topologyKey}}}
	for {
		reply, err := router.Write(ctx, []table.Mutation{m})
		if err != nil || !reply.Rejected || len(reply.Current) > 0 && bytes.Equal(reply.Current[0].Value, encoded) {
			return err
		}
		if stored, err := Load(ctx, router); err != nil {
			return err
		} else if stored.Site != t.Site || stored.Directory != t.Directory {
			return table.Invalidf("this cluster is site %s, with its directory at %s: correct the settings geo.site and geo.directory", stored.Site, stored.Directory)
		}
		m.If[0].Version = Cell(reply.Current, topologyKey).Version
	}
}

// checkJoinable refuses a cluster with tables, whose rows and definitions the directory's would replace.
func checkJoinable(schema *table.Schema, t Topology) error {
	for _, keyspace := range schema.Keyspaces {
		if t.Site != t.Directory && keyspace.Name != Keyspace {
			return table.Invalidf("the cluster has the keyspace %s, and only the directory's site may bring any: remove the geo settings, export its tables and drop it", keyspace.Name)
		}
	}
	return nil
}

// Cell returns the one with a name, or the zero Cell.
func Cell(cells []table.Cell, name []byte) table.Cell {
	if i := slices.IndexFunc(cells, func(c table.Cell) bool { return bytes.Equal(c.Name, name) }); i >= 0 {
		return cells[i]
	}
	return table.Cell{}
}

// Under returns the range of the names that have a prefix, and go on in ASCII or with a count.
func Under(prefix []byte) table.Range {
	return table.Range{Low: prefix, High: append(slices.Clip(prefix), 0xff)}
}
