package route

import (
	"context"
	"iter"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// Write applies the mutations and returns their commit stamp.
func (r *Router) Write(ctx context.Context, mutations []table.Mutation) (table.Stamp, error) {
	return r.retryOnce(ctx, r.soleGroup(), func(ctx context.Context, s native.Service, t native.Target, once native.Once) (table.Stamp, error) {
		return s.Write(ctx, t, once, mutations)
	})
}

// Read returns a slice of one row.
func (r *Router) Read(ctx context.Context, read native.Read) ([]table.Cell, error) {
	var reply native.ReadReply
	g := r.soleGroup()
	err := r.retry(ctx, g, func(ctx context.Context, s native.Service, t native.Target) (err error) {
		reply, err = s.Read(ctx, t, read)
		return err
	})
	if err != nil {
		return nil, err
	}
	g.observe(reply.Stamp)
	return reply.Cells, nil
}

// Scan yields the rows of a table in ring order, a page at a time.
func (r *Router) Scan(ctx context.Context, scan native.Scan) iter.Seq2[table.Row, error] {
	return func(yield func(table.Row, error) bool) {
		for scan := scan; ; {
			var page native.ScanReply
			err := r.retry(ctx, r.soleGroup(), func(ctx context.Context, s native.Service, t native.Target) (err error) {
				page, err = s.Scan(ctx, t, scan)
				return err
			})
			if err != nil {
				yield(table.Row{}, err)
				return
			}
			for _, row := range page.Rows {
				if !yield(row, nil) {
					return
				}
			}
			if scan.From = page.Next; len(page.Next) == 0 {
				return
			}
		}
	}
}

// Schema returns the current schema.
func (r *Router) Schema(ctx context.Context) (schema *table.Schema, err error) {
	err = r.retry(ctx, r.soleGroup(), func(ctx context.Context, s native.Service, t native.Target) (err error) {
		schema, err = s.Schema(ctx, t)
		return err
	})
	return schema, err
}

// Alter changes the schema, and returns one that has the change.
func (r *Router) Alter(ctx context.Context, change table.Change) (*table.Schema, error) {
	_, err := r.retryOnce(ctx, r.soleGroup(), func(ctx context.Context, s native.Service, t native.Target, once native.Once) (table.Stamp, error) {
		return s.Alter(ctx, t, once, change)
	})
	if err != nil {
		return nil, err
	}
	return r.Schema(ctx)
}
