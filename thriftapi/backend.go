package thriftapi

import (
	"context"

	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Backend is the store behind a Server. Its methods are called concurrently and
// apply their own time limits. They may keep their arguments, and the Server
// changes nothing that they return.
//
// Clients receive an error that matches table.ErrInvalid as an
// InvalidRequestException, client.ErrUnavailable as an UnavailableException,
// and client.ErrUnknownOutcome as a TimedOutException.
type Backend interface {
	// Schema returns the current schema.
	Schema(ctx context.Context) (*table.Schema, error)
	// Alter makes a change and returns the schema that results.
	Alter(ctx context.Context, change table.Change) (*table.Schema, error)
	// Table returns the definition of a table. Every read and write calls it,
	// so it should answer from a cache.
	Table(ctx context.Context, name table.Name) (*table.Def, error)
	// Write checks all mutations with Def.CheckMutation before it applies any.
	Write(ctx context.Context, mutations []table.Mutation) error
	// Read checks key and slice with Def.CheckKey and Def.CheckSlice, and
	// returns the live cells that the slice selects. It is linearizable,
	// unless timeline lets any replica answer. The cells of one super column all
	// spell its name alike.
	Read(ctx context.Context, name table.Name, key []byte, slice table.Slice, timeline bool) ([]table.Cell, error)
	// Cluster describes the nodes and the ring.
	Cluster(ctx context.Context) (Cluster, error)
}

// Cluster is what clients are told about the nodes and the ring.
type Cluster struct {
	Name        string
	Partitioner ring.Partitioner
	// Hosts are the IP addresses, without ports, of the reachable nodes.
	Hosts []string
	// Ranges cover the ring.
	Ranges []OwnedRange
}

// OwnedRange is a range of tokens with the nodes that hold its rows.
type OwnedRange struct {
	Range ring.Range
	// Hosts are IP addresses without ports, the leader's first.
	Hosts []string
}
