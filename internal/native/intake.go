package native

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/table"
)

// StepKind says what a Step does.
type StepKind string

// The kinds, in the order in which a range takes them.
const (
	// StepAsk only returns the Intake.
	StepAsk StepKind = "ask"
	// StepBegin clears the range from Start to End, whatever has come before.
	StepBegin StepKind = "begin"
	// StepRows brings a parcel. With a Tail, the rows are then as of that entry of the sender's log.
	StepRows StepKind = "rows"
	// StepBatch brings the record of an unfinished atomic batch, after its id.
	StepBatch StepKind = "batch"
	// StepRetries brings a page of the sender's records of writes.
	StepRetries StepKind = "retries"
	// StepPass makes the group the owner. In a move, From has no write to the range after Tail.
	StepPass StepKind = "pass"
)

// Step is one entry in the log of a group that takes rows over. It does nothing
// unless it follows the very step that it names, so senders can neither repeat
// themselves nor mix their rows with each other's.
type Step struct {
	Kind StepKind `json:"kind"`
	// Move is the ID of a move or a restore, and Schema the version that the rows are for.
	Move   uint64 `json:"move"`
	Schema uint64 `json:"schema"`
	Token  uint64 `json:"token"`
	After  uint64 `json:"after"`
	// Stamp is above every stamp in the payload. The group's own go on from there.
	Stamp table.Stamp `json:"stamp"`
	// Urgent says that the range is out of service until its last step.
	Urgent bool `json:"urgent,omitempty"`

	Start   []byte    `json:"start,omitempty"`
	End     []byte    `json:"end,omitempty"`
	Tail    [2]uint64 `json:"tail,omitzero"`
	From    string    `json:"from,omitempty"`
	Payload []byte    `json:"-"`
}

// Intake is how far a group has got with a move or a restore. It is also a stored record.
type Intake struct {
	Move   uint64    `json:"move"`
	Schema uint64    `json:"schema,omitempty"`
	Token  uint64    `json:"token,omitempty"`
	Start  []byte    `json:"start,omitempty"`
	End    []byte    `json:"end,omitempty"`
	Tail   [2]uint64 `json:"tail,omitzero"`
	// Passed says that the range has changed hands, as far as this group is concerned.
	Passed bool `json:"passed,omitempty"`
}

// ErrOvertaken means that a step did nothing, so that its sender has to start again.
var ErrOvertaken = errors.New("the receiver has another sender, or another schema")

// Consignment is one sender's run of steps.
type Consignment struct {
	// Deliver takes a step to the receiver's leader.
	Deliver func(context.Context, Step) (Intake, error)
	// Terms has the fields from Move to Urgent, which all steps share.
	Terms Step
	// Reached is the receiver's last answer.
	Reached Intake
}

// Send returns once a step is applied.
func (c *Consignment) Send(ctx context.Context, step Step) (err error) {
	step.Move, step.Schema, step.Stamp, step.Urgent = c.Terms.Move, c.Terms.Schema, c.Terms.Stamp, c.Terms.Urgent
	step.Token, step.After = rand.Uint64(), c.Reached.Token
	if c.Reached, err = c.Deliver(ctx, step); err == nil && step.Kind != StepAsk && c.Reached.Token != step.Token {
		return ErrOvertaken
	}
	return err
}

// Ship sends the parcels that export makes, each while it makes the next, at so many
// bytes a second or with zero as fast as they go.
func (c *Consignment) Ship(ctx context.Context, rate int64, export func(send func(parcel []byte) error) error) error {
	both, ctx := errgroup.WithContext(ctx)
	parcels := make(chan []byte)
	both.Go(func() error {
		defer close(parcels)
		return export(func(parcel []byte) error {
			select {
			case parcels <- parcel:
				return nil
			case <-ctx.Done():
				return ctx.Err()
			}
		})
	})
	both.Go(func() error {
		for parcel := range parcels {
			due := time.Now()
			if rate > 0 {
				due = due.Add(time.Duration(int64(len(parcel)) * int64(time.Second) / rate))
			}
			if err := c.Send(ctx, Step{Kind: StepRows, Payload: parcel}); err != nil {
				return err
			}
			if err := pause.For(ctx, time.Until(due)); err != nil {
				return err
			}
		}
		return nil
	})
	return both.Wait()
}
