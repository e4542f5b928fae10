package route

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/table"
)

// Read returns a row for each key, in their order. Groups are asked in parallel.
// Unless maxBytes is zero, it stops as soon as the rows are larger than that.
func (r *Router) Read(ctx context.Context, read native.Read, maxBytes int) ([]table.Row, error) {
	var bytes atomic.Int64
	return gather(ctx, r, read, func(reply native.ReadReply) ([]table.Row, error) {
		for i := 0; i < len(reply.Rows) && maxBytes > 0; i++ {
			if bytes.Add(int64(native.RowBytes(reply.Rows[i]))) > int64(maxBytes) {
				return nil, table.Invalidf("%w: it has passed %d bytes", fault.ErrReplyTooLarge, maxBytes)
			}
		}
		return reply.Rows, nil
	})
}

// Count returns for each key how many columns Read would.
func (r *Router) Count(ctx context.Context, read native.Read) ([]int, error) {
	read.Count = true
	return gather(ctx, r, read, func(reply native.ReadReply) ([]int, error) { return reply.Counts, nil })
}

// picker takes the results out of a page, one for each of its keys.
type picker[T any] func(native.ReadReply) ([]T, error)

func gather[T any](ctx context.Context, r *Router, read native.Read, pick picker[T]) (results []T, err error) {
	ctx, cancel := r.request(ctx)
	defer cancel()
	for err = errRerouted; errors.Is(err, errRerouted); {
		switch v := r.view.Load(); len(read.Keys) {
		case 0:
			var def *table.Def
			if def, err = r.Table(ctx, read.Table); err == nil {
				err = def.CheckSlice(&read.Slice)
			}
		case 1:
			results, err = gatherFrom(ctx, r, v, v.Owner(read.Keys[0]), read, pick)
		default:
			results, err = gatherAcross(ctx, r, v, read, pick)
		}
	}
	return results, err
}

func gatherAcross[T any](ctx context.Context, r *Router, v *view, read native.Read, pick picker[T]) ([]T, error) {
	places := map[string][]int{}
	for i, key := range read.Keys {
		owner := v.Owner(key)
		places[owner] = append(places[owner], i)
	}
	results := make([]T, len(read.Keys))
	readers, ctx := errgroup.WithContext(ctx)
	for group, places := range places {
		readers.Go(func() error {
			part := read
			part.Keys = make([][]byte, len(places))
			for i, place := range places {
				part.Keys[i] = read.Keys[place]
			}
			found, err := gatherFrom(ctx, r, v, group, part, pick)
			for i, result := range found {
				results[places[i]] = result
			}
			return err
		})
	}
	if err := readers.Wait(); err != nil {
		return nil, err
	}
	return results, nil
}

// gatherFrom reads keys of one group, a page at a time.
func gatherFrom[T any](ctx context.Context, r *Router, v *view, group string, read native.Read, pick picker[T]) (results []T, err error) {
	for rest := read.Keys; len(rest) > 0; rest = read.Keys[len(results):] {
		var reply native.ReadReply
		err := r.read(ctx, v, group, read.Timeline, func(ctx context.Context, s native.Service, t native.Target, f native.Freshness) (_ table.Stamp, err error) {
			page := read
			page.Freshness, page.Keys = f, rest[:min(len(rest), native.MaxPageRows)]
			reply, err = s.Read(ctx, t, page)
			return reply.Stamp, err
		})
		if err != nil {
			return nil, err
		}
		switch found, err := pick(reply); {
		case err != nil:
			return nil, err
		case len(found) == 0 || len(found) > len(rest):
			return nil, fmt.Errorf("group %s sent %d results for %d keys", group, len(found), len(rest))
		case results == nil:
			results = found
		default:
			results = append(results, found...)
		}
	}
	return results, nil
}

// Rows is the calls on tables that a Router has, and that a site offers in their place.
type Rows interface {
	Read(ctx context.Context, read native.Read, maxBytes int) ([]table.Row, error)
	Count(context.Context, native.Read) ([]int, error)
	Scan(context.Context, native.Scan) iter.Seq2[table.Row, error]
	Write(context.Context, []table.Mutation) (native.WriteReply, error)
	WriteAtomic(context.Context, []table.Mutation) error
	Alter(context.Context, table.Change) error
}
