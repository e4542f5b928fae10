package route

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// readCall is one attempt at a read. It returns the reply's stamp.
type readCall func(context.Context, native.Service, native.Target, native.Freshness) (table.Stamp, error)

// read takes a read to a group's leader, or for a timeline read to any member
// that has seen all that this router has.
func (r *Router) read(ctx context.Context, v *view, group string, timeline bool, attempt readCall) error {
	g := v.groups[group]
	atLeader := func(ctx context.Context) error {
		return r.retry(ctx, v, group, func(ctx context.Context, s native.Service, t native.Target) error {
			stamp, err := attempt(ctx, s, t, native.Freshness{})
			if err == nil {
				g.observeLeader(stamp)
			}
			return err
		})
	}
	if !timeline || g == nil {
		return atLeader(ctx)
	}
	err := r.readTimeline(ctx, v, g, attempt)
	if errors.Is(err, table.ErrInvalid) {
		// The replica may not have heard of the table yet. The leader knows, if there is one.
		ctx, cancel := context.WithTimeout(ctx, maxHold)
		defer cancel()
		if second := atLeader(ctx); second == nil || errors.Is(second, errRerouted) {
			return second
		}
	}
	return err
}

func (r *Router) readTimeline(ctx context.Context, v *view, g *group, attempt readCall) error {
	node, patience := g.nearest(), maxHold
	return r.persist(ctx, g.subject, func(time.Duration) error {
		asked := node
		limited, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		stamp, err := attempt(limited, r.Node(asked), native.Target{Group: g.name}, native.Freshness{Timeline: true, AtLeast: g.latestSeen()})
		if err == nil {
			g.observe(stamp)
			return nil
		}
		if wrong, ok := errors.AsType[*native.WrongGroupError](err); ok && wrong.ConfigVersion > v.ConfigVersion && r.awaitConfig(ctx, wrong.ConfigVersion) == nil {
			return final{errRerouted}
		}
		if node = g.after(asked); limited.Err() != nil {
			patience *= 2 // it may be slow, and not hung
		}
		if _, behind := errors.AsType[*native.NotLeaderError](err); behind {
			return native.Unavailablef("%s has not yet applied what this client has seen", asked)
		}
		if errors.Is(err, table.ErrInvalid) {
			return err
		}
		g.avoid(asked)
		return fmt.Errorf("%s: %w", asked, err)
	})
}

// Read returns a row for each key, in their order. Groups are asked in parallel.
func (r *Router) Read(ctx context.Context, read native.Read) ([]table.Row, error) {
	ctx, cancel := r.request(ctx)
	defer cancel()
	for {
		v := r.view.Load()
		var rows []table.Row
		var err error
		if len(read.Keys) == 1 {
			rows, err = r.readFrom(ctx, v, v.Owner(read.Keys[0]), read)
		} else {
			rows, err = r.readAcross(ctx, v, read)
		}
		if !errors.Is(err, errRerouted) {
			return rows, err
		}
	}
}

func (r *Router) readAcross(ctx context.Context, v *view, read native.Read) ([]table.Row, error) {
	places := map[string][]int{}
	for i, key := range read.Keys {
		owner := v.Owner(key)
		places[owner] = append(places[owner], i)
	}
	rows := make([]table.Row, len(read.Keys))
	readers, ctx := errgroup.WithContext(ctx)
	for group, places := range places {
		readers.Go(func() error {
			part := read
			part.Keys = make([][]byte, len(places))
			for i, place := range places {
				part.Keys[i] = read.Keys[place]
			}
			found, err := r.readFrom(ctx, v, group, part)
			for i, row := range found {
				rows[places[i]] = row
			}
			return err
		})
	}
	if err := readers.Wait(); err != nil {
		return nil, err
	}
	return rows, nil
}

// readFrom reads keys of one group, a page at a time.
func (r *Router) readFrom(ctx context.Context, v *view, group string, read native.Read) (rows []table.Row, err error) {
	for len(read.Keys) > 0 {
		var reply native.ReadReply
		err := r.read(ctx, v, group, read.Timeline, func(ctx context.Context, s native.Service, t native.Target, f native.Freshness) (_ table.Stamp, err error) {
			page := read
			page.Freshness, page.Keys = f, read.Keys[:min(len(read.Keys), native.MaxPageRows)]
			if reply, err = s.Read(ctx, t, page); err == nil && (len(reply.Rows) == 0 || len(reply.Rows) > len(read.Keys)) {
				err = fmt.Errorf("it sent %d rows for %d keys", len(reply.Rows), len(read.Keys))
			}
			return reply.Stamp, err
		})
		if err != nil {
			return nil, err
		}
		if read.Keys = read.Keys[len(reply.Rows):]; rows == nil {
			rows = reply.Rows
		} else {
			rows = append(rows, reply.Rows...)
		}
	}
	return rows, nil
}

// Scan yields the rows of a span in ring order, from group to group. The
// router's timeout applies to each page.
func (r *Router) Scan(ctx context.Context, scan native.Scan) iter.Seq2[table.Row, error] {
	return func(yield func(table.Row, error) bool) {
		for rest := scan; ; {
			page, end, err := r.scanPage(ctx, rest)
			if err != nil {
				yield(table.Row{}, err)
				return
			}
			for _, row := range page.Rows {
				if !yield(row, nil) {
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
		arc := v.Ring.After(scan.Span.Start)
		if from := v.Partitioner.Token(scan.From); from > scan.Span.Start {
			if !scan.Span.Contains(from) {
				return page, scan.Span.End, nil
			}
			arc = v.Ring.Find(from)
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
