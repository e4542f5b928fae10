package replica

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

const (
	// A range moves in pieces of pieceTime at its rate. That bounds the tail, the work
	// that a failure wastes, and how long a leader puts off its compaction turn.
	pieceTime     = 2 * time.Second
	maxPieceBytes = 128 << 20
	// tailBytes ends a parcel of the tail.
	tailBytes = 1 << 20
	// The cut-over waits for a round of the tail to take under quickRound, up to maxRounds.
	quickRound = 20 * time.Millisecond
	maxRounds  = 10
	// It also waits while more batches are unfinished, as each adds a step to it.
	maxMovedBatches = 1024
)

// ErrMoveOver means that the group has gone on to a later configuration than the caller.
var ErrMoveOver = errors.New("the move is over")

// Measure returns how much this member has of a span.
func (r *Replica) Measure(span ring.Range, withMedian bool) (m native.Measurement, err error) {
	defs := r.config.Load().tables()
	if withMedian {
		if err = r.store.Flush(); err == nil {
			m.Median, err = r.store.Cut(defs, span, 0.5)
		}
	}
	if err == nil {
		m.Bytes, err = r.store.Size(defs, span)
	}
	return m, readError(err)
}

// NextPiece returns the part of a span that should move first.
func (r *Replica) NextPiece(ctx context.Context, span ring.Range, rate int64) (ring.Range, error) {
	if r.store.Backlog().Heavy { // now is the time to hand over for a turn
		_ = pause.For(ctx, hearsayLimit)
	}
	defs, wanted := r.config.Load().tables(), min(rate*int64(pieceTime/time.Second), maxPieceBytes)
	size, err := r.store.Size(defs, span)
	if size > wanted*3/2 && err == nil {
		span.End, err = r.store.Cut(defs, span, float64(wanted)/float64(size))
	}
	return span, cmp.Or(err, ctx.Err())
}

// sender is a leader's attempt to give a range away.
type sender struct {
	*Replica
	config *config
	span   ring.Range
	native.Consignment
}

// Give carries out the configuration's move, from wherever an earlier leader has left it,
// and reports whether the range has passed. If not, it was cancelled and never will.
func (r *Replica) Give(ctx context.Context, id uint64, rate int64, deliver func(context.Context, native.Step) (native.Intake, error)) (passed bool, err error) {
	config, err := r.settledConfig(ctx)
	switch move := config.Move; {
	case err != nil:
		return false, err
	case move == nil || move.ID != id || move.From != r.group:
		return false, ErrMoveOver
	case move.Cancelled && !config.passed:
		return false, r.sync(ctx)
	}
	s := &sender{r, config, config.Move.Span(r.partitioner), native.Consignment{Deliver: deliver}}
	s.Terms = native.Step{Move: id, Schema: config.Schema.Version, Urgent: config.passed}
	defer r.logHeldAt.Store(nil)
	if err = s.prepare(ctx, rate); err == nil {
		err = s.cutOver(ctx)
	}
	if errors.Is(err, native.ErrOvertaken) {
		err = native.Unavailablef("%v", err)
	}
	return err == nil, err
}

// prepare brings the receiver within a short tail of this group, which goes on serving.
func (s *sender) prepare(ctx context.Context, rate int64) (err error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	go func() {
		select {
		case <-s.config.replaced:
			cancel(errReconfigured)
		case <-ctx.Done():
		}
	}()
	defer func() {
		if err != nil {
			err = cmp.Or(context.Cause(ctx), err)
		}
	}()
	if err := s.Send(ctx, native.Step{Kind: native.StepAsk}); err != nil || s.Reached.Passed {
		return err
	}
	if s.Reached.Schema == s.Terms.Schema && s.Reached.Tail != [2]uint64{} {
		// An entry may also be too large for a step, whereas its rows are not.
		if err := s.catchUp(ctx); !errors.Is(err, zab.ErrTrimmed) && !errors.Is(err, table.ErrInvalid) {
			return err
		}
	}
	if s.config.passed {
		rate = 0
	}
	if err := s.copyRows(ctx, rate); err != nil {
		return err
	}
	return s.catchUp(ctx)
}

func (s *sender) copyRows(ctx context.Context, rate int64) (err error) {
	s.logHeldAt.Store(new(toZxid(s.store.Applied())))
	now := max(table.Stamp(s.appliedStamp.Load()), 1)
	pinned, err := s.store.Pin()
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, pinned.Close()) }()
	at, err := pinned.Position()
	if err == nil {
		err = s.Send(ctx, native.Step{Kind: native.StepBegin, Start: []byte(s.span.Start), End: []byte(s.span.End)})
	}
	if err == nil {
		err = s.Ship(ctx, rate, func(send func([]byte) error) error { return pinned.Export(s.config.tables(), s.span, now, send) })
	}
	if err != nil {
		return err
	}
	return s.sendTail(ctx, nil, toZxid(at))
}

func (s *sender) tail() zab.Zxid {
	return zab.Zxid{Epoch: zab.Epoch(s.Reached.Tail[0]), Counter: s.Reached.Tail[1]}
}

func (s *sender) sendTail(ctx context.Context, parcel []byte, upTo zab.Zxid) error {
	return s.Send(ctx, native.Step{Kind: native.StepRows, Payload: parcel, Tail: [2]uint64{uint64(upTo.Epoch), upTo.Counter}})
}

func (s *sender) catchUp(ctx context.Context) error {
	for range maxRounds {
		began := time.Now()
		if err := s.followLog(ctx); err != nil || time.Since(began) < quickRound {
			return err
		}
	}
	return nil
}

// followLog sends what the log has for the range, up to all that is applied by now.
func (s *sender) followLog(ctx context.Context) error {
	var parcel []byte
	at, goal := s.tail(), toZxid(s.store.Applied())
	if at.Compare(goal) > 0 || at.Counter > goal.Counter {
		return zab.ErrTrimmed // a power loss has taken entries that the receiver has
	}
	for at.Compare(goal) < 0 {
		entries, err := s.node.Reread(ctx, at)
		if err == nil && len(entries) == 0 { // the store is ahead for a moment
			err = pause.For(ctx, 100*time.Microsecond)
		}
		for i := 0; i < len(entries) && err == nil; i++ {
			if c := command(entries[i].Data); !entries[i].IsRoster {
				parcel, err = lsm.AppendTail(parcel, s.partitioner, s.span, c.updates(), c.stamp())
			}
			if at = entries[i].Zxid; len(parcel) >= tailBytes && err == nil {
				err, parcel = s.sendTail(ctx, parcel, at), nil
			}
		}
		if err != nil {
			return err
		}
	}
	if len(parcel) == 0 && s.Terms.Urgent {
		return nil
	}
	return s.sendTail(ctx, parcel, at)
}

// cutOver lets go of the range, and then has the receiver take it up. Nobody serves it
// in between, and there is no way back: any later leader finishes this.
func (s *sender) cutOver(ctx context.Context) error {
	if ids, _, err := s.UnfinishedBatches(); len(ids) > maxMovedBatches && !s.config.passed || err != nil {
		return cmp.Or(err, native.Unavailablef("%d atomic batches are waiting for other groups", len(ids)))
	}
	err := s.submitOwn(ctx, rowSet{}, func(current *config, id native.RequestID) (command, error) {
		switch {
		case current != s.config:
			return nil, errReconfigured
		case current.passed:
			return nil, nil
		}
		return stepCommand(id, native.Step{Kind: native.StepPass, Move: s.Terms.Move})
	})
	if err == nil {
		err = s.sync(ctx)
	}
	if err != nil || s.Reached.Passed {
		return err
	}
	s.Terms.Urgent, s.Terms.Stamp = true, s.now()+1
	if err := s.followLog(ctx); err != nil {
		return err
	}
	if err := EachBatch(s.store.Records, func(payload []byte) error { return s.Send(ctx, native.Step{Kind: native.StepBatch, Payload: payload}) }); err != nil {
		return err
	}
	s.mu.Lock()
	page := s.retries.pageFor(s.span)
	s.mu.Unlock()
	s.Terms.Stamp = max(s.Terms.Stamp, page.horizon+1)
	if err := s.Send(ctx, native.Step{Kind: native.StepRetries, Payload: page.encode()}); err != nil {
		return err
	}
	return s.Send(ctx, native.Step{Kind: native.StepPass, From: s.group, Tail: s.Reached.Tail})
}
