package replica

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

var intakeKey = []byte("intake")

func (r *Replica) loadIntake() (*native.Intake, error) {
	intake := new(native.Intake)
	record, err := r.record(intakeKey)
	if record != nil {
		err = json.Unmarshal(record, intake)
	}
	return intake, err
}

func (ch *change) setIntake(intake native.Intake) error {
	record, err := json.Marshal(intake)
	ch.intake = &intake
	ch.batch.SetRecord(intakeKey, record)
	return err
}

func spanOf(start, end []byte) ring.Range {
	return ring.Range{Start: ring.Token(start), End: ring.Token(end)}
}

// expects reports whether a configuration has the group take rows in, for a move or a restore.
func (r *Replica) expects(c *config, id uint64) bool {
	return id != 0 && id == c.Restore || c.Move != nil && c.Move.ID == id && c.Move.To == r.group
}

// follows reports whether a step is the next. Every replica asks that as it applies one.
func (r *Replica) follows(step native.Step, c *config, intake *native.Intake) bool {
	switch span := spanOf(step.Start, step.End); {
	case !r.expects(c, step.Move) || step.Schema != c.Schema.Version || c.passed:
		return false
	case step.Kind != native.StepBegin:
		return intake.Move == step.Move && intake.Schema == step.Schema && intake.Token == step.After
	case c.Restore != 0:
		return c.ring.Covers(r.group, span)
	default:
		return span == c.Move.Span(r.partitioner)
	}
}

// Intake logs a step in taking rows over, and returns how far the group has got.
func (r *Replica) Intake(ctx context.Context, wait time.Duration, step native.Step) (native.Intake, error) {
	if err := r.awaitExpecting(ctx, wait, step); err != nil {
		return native.Intake{}, err
	}
	once := ownOnce()
	_, _, err := r.submit(ctx, wait, once, rowSet{}, func(c *config) (command, error) {
		intake := r.intake.Load()
		if step.Kind == native.StepAsk || intake.Token == step.Token || !r.follows(step, c, intake) {
			return nil, nil
		}
		if err := r.checkStep(step, c, intake); err != nil {
			return nil, err
		}
		return stepCommand(once.ID, step)
	})
	intake := *r.intake.Load()
	if intake.Move != step.Move {
		intake = native.Intake{}
	}
	if err == nil && (intake.Passed || step.Kind == native.StepPass) {
		err = r.sync(ctx) // the sender is about to delete its copy
	}
	return intake, err
}

func (r *Replica) awaitExpecting(ctx context.Context, wait time.Duration, step native.Step) error {
	hold := hold{wait: wait}
	for {
		if _, err := r.awaitLeading(ctx, &hold); err != nil {
			return err
		}
		// The ID of a move is the first version of the configuration that has it.
		c := r.config.Load()
		if c.Version >= step.Move && c.Schema.Version >= step.Schema {
			return nil
		}
		if !hold.until(ctx, c.replaced) {
			return native.Unavailablef("it has not yet heard of the move")
		}
	}
}

func stepCommand(id native.RequestID, step native.Step) (command, error) {
	encoded, err := json.Marshal(step)
	if err != nil {
		return nil, err
	}
	kind := kindIntake
	if step.Kind == native.StepPass {
		kind = kindPass
	}
	c := newRecordCommand(kind, id, encoded, step.Payload)
	if c.setStamp(step.Stamp); len(c) > zab.MaxEntryBytes {
		return nil, table.Invalidf("the step is over the limit of %d MiB", zab.MaxEntryBytes>>20)
	}
	return c, nil
}

// checkStep keeps out of the log what no replica could apply.
func (r *Replica) checkStep(step native.Step, c *config, intake *native.Intake) (err error) {
	if err := r.checkSpace(); err != nil && !step.Urgent {
		return native.Unavailablef("%v", err)
	}
	switch step.Kind {
	case native.StepBegin:
	case native.StepRows:
		err = r.store.CheckParcel(step.Payload, c.tables(), spanOf(intake.Start, intake.End))
	case native.StepBatch:
		_, err = native.DecodeBatchPart(step.Payload[min(idBytes, len(step.Payload)):])
	case native.StepRetries:
		var page retryPage
		if page, err = parseRetryPage(step.Payload); page.horizon >= step.Stamp {
			err = errBadRetryPage
		}
	case native.StepPass:
		if c.Restore == 0 && intake.Tail == [2]uint64{} {
			err = errors.New("the rows have not all arrived")
		}
	default:
		err = errors.New("its kind is unknown")
	}
	if err != nil {
		return table.Invalidf("the step is refused: %v", err)
	}
	return nil
}

func (r *Replica) applyStep(ch *change, c command) (err error) {
	encoded, payload, _ := c.fields()
	var step native.Step
	if err := json.Unmarshal(encoded, &step); err != nil {
		return err
	}
	if step.Kind == native.StepPass && ch.config.Move != nil && ch.config.Move.From == r.group {
		return r.pass(ch, native.Intake{Move: step.Move})
	}
	if !r.follows(step, ch.config, ch.intake) {
		return nil
	}
	intake := *ch.intake
	switch intake.Token = step.Token; step.Kind {
	case native.StepBegin:
		intake = native.Intake{Move: step.Move, Schema: step.Schema, Token: step.Token, Start: step.Start, End: step.End}
		ch.batch.Clear(ch.config.tables(), spanOf(step.Start, step.End))
	case native.StepRows:
		intake.Tail, err = step.Tail, ch.batch.Unpack(payload)
	case native.StepBatch:
		ch.batch.SetRecord(batchKey(native.RequestID(payload)), payload[idBytes:])
	case native.StepRetries:
		if ch.retries, err = parseRetryPage(payload); err == nil {
			ch.retries.records = ch.retries.records[:len(ch.retries.records)-1]
		}
	case native.StepPass:
		return r.pass(ch, intake)
	}
	return errors.Join(err, ch.setIntake(intake))
}

// pass makes a move take effect. For a restore there is nothing to do: it ends in the layout.
func (r *Replica) pass(ch *change, intake native.Intake) error {
	if intake.Passed = ch.config.Restore == 0; !ch.config.passed {
		ch.config = r.withIntake(ch.config, &intake)
	}
	return ch.setIntake(intake)
}
