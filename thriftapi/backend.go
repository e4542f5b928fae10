package thriftapi

import (
	"context"
	"iter"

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
	// They have no conditions.
	Write(ctx context.Context, mutations []table.Mutation) error
	// WriteAtomic is Write for mutations of which all are applied, sooner or
	// later, or none. They change no counters. An error that also matches
	// client.ErrUnfinished says that it will be all.
	WriteAtomic(ctx context.Context, mutations []table.Mutation) error
	// WriteIf applies a mutation if its conditions hold. Otherwise it returns the
	// live cells that they name, or for the whole row its first.
	WriteIf(ctx context.Context, mutation table.Mutation) (applied bool, current []table.Cell, err error)

	// Read returns a row for each key, in their order. Like the other reads, it
	// checks its arguments against the table, also if there are no keys. The cells
	// of one super column all spell its name alike.
	Read(ctx context.Context, query Query, keys [][]byte) ([]table.Row, error)
	// Count returns, for each key, how many columns Read would: super columns, if
	// the slice selects those whole.
	Count(ctx context.Context, query Query, keys [][]byte) ([]int, error)
	// Scan yields rows in ring order, until an error. That includes rows of which
	// the slice selects nothing, and unless they fail a filter, deleted ones.
	Scan(ctx context.Context, query Query, span Span) iter.Seq2[table.Row, error]

	// Cluster describes the nodes and the ring.
	Cluster(ctx context.Context) (Cluster, error)
}

// Query is what to read of each row.
type Query struct {
	Table table.Name
	Slice table.Slice
	// Timeline lets any replica answer. Otherwise the read is linearizable.
	Timeline bool
	// MaxBytes, unless zero, has a Read refused as soon as the keys, names and
	// values that it has found are larger than that, with client.ErrTooLarge.
	MaxBytes int
}

// Span is which rows to scan.
type Span struct {
	Range ring.Range
	// From, unless empty, is the first key to consider.
	From []byte
	// Where holds filters that a row must all pass. An index is used if one fits.
	Where []table.Filter
	// MaxRows, unless zero, is the most rows to yield.
	MaxRows int
}

// Cluster is what clients are told about the nodes and the ring.
type Cluster struct {
	Name        string
	Partitioner ring.Partitioner
	// Hosts are the addresses or names, without ports, of the reachable nodes.
	Hosts []string
	// Ranges cover the ring.
	Ranges []OwnedRange
}

// OwnedRange is a range of tokens with the nodes that hold its rows.
type OwnedRange struct {
	Range ring.Range
	// Hosts are as in Cluster, the leader's first.
	Hosts []string
}
