package geo

import (
	"bytes"
	"context"
	"time"

	"github.com/acazoo/acazoo/internal/coherence"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// ErrHoldLost means that a hold was released, or its lease has run out. Nothing was written.
var ErrHoldLost = coherence.ErrHoldLost

// Hold is the exclusive use of a row, among those who acquire it. Others still read and write it.
type Hold struct {
	site *Site
	hold *coherence.Hold
}

// Acquire waits for a row's earlier holders, and fetches the row. Clients are served in their order
// at each site, and sites in theirs.
//
// The hold is renewed until it is released. If that stops for the lease, as when the process dies,
// the next client gets the row. The lease is from two seconds to an hour.
func (s *Site) Acquire(ctx context.Context, name table.Name, key []byte, lease time.Duration) (*Hold, error) {
	hold, err := s.rows.Acquire(ctx, name, key, lease)
	if err != nil {
		return nil, err
	}
	return &Hold{s, hold}, nil
}

// Get reads columns of the row.
func (h *Hold) Get(ctx context.Context, slice table.Slice) ([]table.Cell, error) {
	name, key := h.hold.Row()
	result, err := h.site.rows.ReadRow(ctx, key, native.RowRead{Table: name, Slice: slice}, h.hold)
	return result.Cells, err
}

// Mutate changes the row, which m need not name.
func (h *Hold) Mutate(ctx context.Context, m table.Mutation) (table.Stamp, error) {
	name, key := h.hold.Row()
	if m.Table != (table.Name{}) && m.Table != name || m.Key != nil && !bytes.Equal(m.Key, key) {
		return 0, table.Invalidf("the mutation is for another row than the one that is held")
	}
	m.Table, m.Key = name, key
	return h.site.mutate(ctx, m, h.hold)
}

// Release lets the next client have the row.
func (h *Hold) Release(ctx context.Context) error { return h.hold.Release(ctx) }
