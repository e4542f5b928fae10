package node

import (
	"context"
	"errors"

	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/replica"
)

// giveRanges carries out the group's part of the plan, whenever this member leads.
func (n *node) giveRanges(ctx context.Context, r *hosted) {
	r.WhileLeading(ctx, "moving a range", func(ctx context.Context) error {
		cluster, replaced := n.router.Watch()
		report, err := n.nextOfPlan(ctx, r, cluster)
		if report != nil {
			if _, err = n.change(ctx, *report, managerWait); native.InDoubt(err) {
				err = native.Unavailablef("%v", err)
			}
		}
		if err != nil && !errors.Is(err, replica.ErrMoveOver) {
			return err
		}
		select {
		case <-replaced:
		case <-ctx.Done():
		}
		return nil
	})
}

// nextOfPlan returns what the manager should be told, if it was this group's turn.
func (n *node) nextOfPlan(ctx context.Context, r *hosted, cluster *layout.Cluster) (*layout.Change, error) {
	if move := cluster.Move; move != nil && move.From == r.group {
		if err := r.Configure(ctx, cluster); err != nil {
			return nil, err
		}
		if move.Cancelled && cluster.Group(r.group).Lineage != 0 { // a recovery may have lost the cut-over
			intake, err := n.router.Courier(move.To)(ctx, native.Step{Kind: native.StepAsk, Move: move.ID})
			if err != nil {
				return nil, err
			} else if intake.Passed {
				return &layout.Change{EndMove: &layout.Outcome{ID: move.ID, Passed: true}}, nil
			}
		}
		passed, err := r.Give(ctx, move.ID, cluster.MoveRate, func(ctx context.Context, step native.Step) (native.Intake, error) {
			n.metrics.MovedBytes.Add(float64(len(step.Payload)))
			return n.router.Courier(move.To)(ctx, step)
		})
		if err != nil {
			return nil, err
		}
		if passed && r.lastMove != move.ID { // the report may have to be repeated
			r.lastMove = move.ID
			n.metrics.Moves.Inc()
		}
		return &layout.Change{EndMove: &layout.Outcome{ID: move.ID, Passed: passed}}, nil
	}
	if cluster.Move != nil || len(cluster.Plan) == 0 || cluster.Plan[0].From != r.group {
		return nil, nil
	}
	piece, err := r.NextPiece(ctx, cluster.Plan[0].Span(cluster.Partitioner), cluster.MoveRate)
	if err != nil {
		return nil, err
	}
	return &layout.Change{BeginMove: new(layout.NewTransfer(cluster.Partitioner, piece, r.group, cluster.Plan[0].To))}, nil
}
