package client

import (
	"context"

	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/table"
)

// Schema returns the schema, with every change that was complete before the
// call. If no group confirms that within a second, it is the last one that the client knows.
// The caller must not change it.
func (c *Client) Schema(ctx context.Context) (*table.Schema, error) {
	return c.router.Schema(ctx), ctx.Err()
}

// Alter changes the schema, and returns once every group has committed the
// change. It needs the configuration manager, and a leader in each group.
func (c *Client) Alter(ctx context.Context, change table.Change) error {
	return c.router.Alter(ctx, change)
}

// CreateTable creates a table, and its keyspace if there is none. It fails with
// table.ErrExists if the table is there already.
func (c *Client) CreateTable(ctx context.Context, def table.Def) error {
	return route.CreateTable(ctx, c.router, &def)
}

// DropTable removes a table and all its rows.
func (c *Client) DropTable(ctx context.Context, name table.Name) error {
	return c.Alter(ctx, table.Change{DropTable: &name})
}
