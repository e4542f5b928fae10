package admin

import (
	"context"
	"errors"
	"fmt"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// ErrTooFewRows means that a range has no median, as it has fewer than two rows.
var ErrTooFewRows = errors.New("there are too few rows to find a median")

// AddGroup forms a group, and starts moving its share to it at a rate. In an ordered ring,
// that is the upper half of the largest range, or nothing if that has no median.
func AddGroup(ctx context.Context, router *route.Router, g *layout.Group, rate int64) error {
	if err := router.Change(ctx, layout.Change{AddGroup: g, Rate: rate}); err != nil {
		return err
	}
	if cluster := router.Cluster(); cluster.Partitioner.Hashed() || cluster.RangesOf(g.Name) != nil {
		return nil
	}
	return SplitAtMedian(ctx, router, "", g.Name, rate)
}

// SplitAt starts moving to a group the keys above one, up to the end of their range.
func SplitAt(ctx context.Context, router *route.Router, key []byte, to string, rate int64) error {
	cluster := router.Cluster()
	if cluster.Partitioner.Hashed() {
		return table.Invalidf("only the ordered partitioner keeps keys in order, and this cluster has %v", cluster.Partitioner)
	}
	arc := cluster.Ring.After(ring.Token(key))
	arc.Start = ring.Token(key)
	return transfer(ctx, router, arc, to, rate)
}

// SplitAtMedian starts moving to a group the upper half of the largest range of
// another, or if none is named, of any.
func SplitAtMedian(ctx context.Context, router *route.Router, from, to string, rate int64) error {
	var largest ring.Arc
	most := int64(-1)
	for _, arc := range router.Cluster().Ring.Arcs() {
		if arc.Owner == to || from != "" && arc.Owner != from {
			continue
		}
		m, err := router.Measure(ctx, arc.Owner, arc.Range, true)
		if err != nil {
			return err
		}
		if m.Bytes > most && m.Median != arc.End {
			most, largest = m.Bytes, arc
			largest.Start = m.Median
		}
	}
	if from != "" && (from == to || router.Cluster().RangesOf(from) == nil) {
		return table.Invalidf("%.64q has no range to give to %.64q: `acazoo ring` lists them", from, to)
	}
	if most < 0 {
		return fmt.Errorf("%w: give %s a range with `acazoo split --at KEY --to %s`", ErrTooFewRows, to, to)
	}
	return transfer(ctx, router, largest, to, rate)
}

func transfer(ctx context.Context, router *route.Router, arc ring.Arc, to string, rate int64) error {
	return router.Change(ctx, layout.Change{Transfer: new(layout.NewTransfer(router.Cluster().Partitioner, arc.Range, arc.Owner, to)), Rate: rate})
}

// AwaitMoves returns once no range is changing hands.
func AwaitMoves(ctx context.Context, router *route.Router, progress Progress) error {
	var total int64
	sizes := map[layout.Transfer]int64{}
	return await(ctx, router, func(cluster *layout.Cluster) bool {
		var left int64
		for _, t := range cluster.Plan {
			if _, known := sizes[t]; !known {
				if m, err := router.Measure(ctx, t.From, t.Span(cluster.Partitioner), false); err == nil {
					sizes[t] = m.Bytes
				}
			}
			left += sizes[t]
		}
		if total = max(total, left); len(cluster.Plan) > 0 {
			progress(fmt.Sprintf("moving from %s to %s", cluster.Plan[0].From, cluster.Plan[0].To), total-left, total)
		}
		return !cluster.Moving()
	})
}
