package route

import (
	"context"
	"errors"
	"iter"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Scan yields the rows of a span in ring order, from group to group, and in all
// no more than MaxRows, if that is set. The router's timeout applies to each page.
func (r *Router) Scan(ctx context.Context, scan native.Scan) iter.Seq2[table.Row, error] {
	return func(yield func(table.Row, error) bool) {
		for rest := scan; ; {
			request := rest
			if rest.PageRows > 0 && (rest.MaxRows <= 0 || rest.PageRows < rest.MaxRows) {
				// Deleted rows take up places, so the caller may need more than it expects.
				request.MaxRows, rest.PageRows = rest.PageRows, min(2*rest.PageRows, native.MaxPageRows)
			}
			page, end, err := r.scanPage(ctx, request)
			if err != nil {
				yield(table.Row{}, err)
				return
			}
			for _, row := range page.Rows {
				if rest.MaxRows--; !yield(row, nil) || rest.MaxRows == 0 {
					return
				}
			}
			if rest.From = page.Next; len(page.Next) == 0 {
				if rest.Span.Start = end; end == scan.Span.End {
					return
				}
			}
		}
	}
}

// scanPage reads from the first group that has any of the span, and also
// returns the token at which that group's part ends.
func (r *Router) scanPage(ctx context.Context, scan native.Scan) (page native.ScanReply, end ring.Token, err error) {
	ctx, cancel := r.request(ctx)
	defer cancel()
	for err = errRerouted; errors.Is(err, errRerouted); {
		v, part := r.view.Load(), scan
		arc := v.ring.After(scan.Span.Start)
		if from := v.Partitioner.Token(scan.From); from > scan.Span.Start {
			if !scan.Span.Contains(from) {
				return page, scan.Span.End, nil
			}
			arc = v.ring.Find(from)
		}
		if part.Span.Start = max(scan.Span.Start, arc.Start); arc.End != "" && (scan.Span.End == "" || arc.End < scan.Span.End) {
			part.Span.End = arc.End
		}
		end = part.Span.End
		err = r.read(ctx, v, arc.Owner, scan.Timeline, func(ctx context.Context, s native.Service, t native.Target, f native.Freshness) (_ table.Stamp, err error) {
			part.Freshness = f
			page, err = s.Scan(ctx, t, part)
			return page.Stamp, err
		})
	}
	return page, end, err
}
