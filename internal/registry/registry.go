// Package registry keeps a cluster's layout in a Store, and follows its changes.
package registry

import (
	"context"
	"errors"
	"io"

	"github.com/acazoo/acazoo/internal/layout"
)

// Revision counts the writes to a Store.
type Revision int64

// Empty is the revision of a Store that has never been written.
const Empty Revision = -1

// ErrConflict means that someone else has written first. Nothing was written.
var ErrConflict = errors.New("the state has changed meanwhile")

// Store holds the documents of one cluster. It is safe for concurrent use.
type Store interface {
	// State returns the latest state document, or nil if the revision is Empty.
	State(context.Context) ([]byte, Revision, error)
	// Schema returns a schema document no older than the last State.
	Schema(context.Context) ([]byte, error)
	// Write replaces the documents atomically and durably, if the store is still
	// at the revision. A nil schema stays as it is. After an error other than
	// ErrConflict, the write may have happened.
	Write(context.Context, Revision, layout.Documents) error
	// Await returns once the store is not at the revision, and at times sooner.
	Await(context.Context, Revision) error

	// Register lists a configuration manager's address for as long as this Store
	// is open and connected.
	Register(address string)
	// Registered returns the listed addresses, in order.
	Registered(context.Context) ([]string, error)

	io.Closer
}

// Load returns the stored cluster, or nil if there is none. known, which may be
// nil, saves fetching a schema that has not changed.
func Load(ctx context.Context, store Store, known *layout.Cluster) (*layout.Cluster, Revision, error) {
	for mismatched := Empty; ; {
		state, revision, err := store.State(ctx)
		if err != nil || revision == Empty {
			return nil, revision, err
		}
		documents := layout.Documents{State: state}
		cluster, err := documents.Decode(known)
		if errors.Is(err, layout.ErrOtherSchema) {
			if documents.Schema, err = store.Schema(ctx); err == nil {
				cluster, err = documents.Decode(nil)
			}
		}
		// A write between the two reads explains a mismatch once, but not twice.
		if !errors.Is(err, layout.ErrOtherSchema) || revision == mismatched {
			return cluster, revision, err
		}
		mismatched = revision
	}
}

// Next waits until the store holds a later version than known, or if that is
// nil, any cluster at all.
func Next(ctx context.Context, store Store, known *layout.Cluster) (*layout.Cluster, error) {
	for {
		cluster, revision, err := Load(ctx, store, known)
		if err != nil || cluster != nil && (known == nil || cluster.Version > known.Version) {
			return cluster, err
		}
		if err := store.Await(ctx, revision); err != nil {
			return nil, err
		}
	}
}
