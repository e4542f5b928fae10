// Package geo uses several clusters as sites, without a quorum across the wide area.
//
// Rows move to the site that uses them, and stay linearizable. A [Hold] gives a client a row for a
// run of operations. Append-only logs take entries at every site, also in a partition. The nodes'
// settings say which sites there are, and docs/sites.md when to use what.
package geo

import (
	"context"

	"github.com/acazoo/acazoo/client"
	"github.com/acazoo/acazoo/internal/appendlog"
	"github.com/acazoo/acazoo/internal/coherence"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/sites"
	"github.com/acazoo/acazoo/table"
)

// Site is one of the clusters, with its links to the others. It is safe for concurrent use.
//
// Its errors are those of package client. A row that cannot be fetched is client.ErrUnavailable.
type Site struct {
	rows *coherence.Rows
	logs *appendlog.Logs
}

// Join returns the site that a client is connected to. It reaches the others with the client's
// TLS, user, dialer and timeout. From then on, use the client's own reads and writes only for
// tables that no site shares.
func Join(ctx context.Context, c *client.Client) (*Site, error) {
	network, err := sites.Join(ctx, route.Of(c))
	if err != nil {
		return nil, err
	}
	return &Site{&coherence.Rows{Network: network}, appendlog.NewLogs(network)}, nil
}

// Name returns the site's name.
func (s *Site) Name() string { return s.rows.Site }

// Close closes the links, and lets its holds expire. The client stays open.
func (s *Site) Close() { s.rows.Close() }

// Alter changes the schema at every site. After client.ErrUnknownOutcome, make the same change again.
func (s *Site) Alter(ctx context.Context, change table.Change) error {
	return s.rows.Alter(ctx, change)
}

// Get reads columns of a row, which it first fetches unless this site has it Shared or Modified.
func (s *Site) Get(ctx context.Context, name table.Name, key []byte, slice table.Slice) ([]table.Cell, error) {
	result, err := s.rows.ReadRow(ctx, key, native.RowRead{Table: name, Slice: slice}, nil)
	return result.Cells, err
}

// Mutate changes a row, which it first fetches unless this site has it Modified. If its conditions
// do not hold, it fails with a *client.ConflictError.
func (s *Site) Mutate(ctx context.Context, m table.Mutation) (table.Stamp, error) {
	return s.mutate(ctx, m, nil)
}

func (s *Site) mutate(ctx context.Context, m table.Mutation, hold *coherence.Hold) (table.Stamp, error) {
	reply, err := s.rows.WriteRow(ctx, []table.Mutation{m}, hold)
	if reply.Rejected {
		return 0, &client.ConflictError{Current: reply.Current}
	}
	return reply.Stamp, err
}
