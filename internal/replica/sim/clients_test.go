package sim

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/testkit/history"
	"github.com/acazoo/acazoo/table"
)

const cells = history.Cells("")

// client goes from member to member, deposed leaders included, and repeats a write
// under its id.
type client struct {
	*world
	random *rand.Rand
	at     int
}

func (c *client) run(ctx context.Context) {
	seen := map[string]int64{}
	for ctx.Err() == nil {
		call := cells.Draw(c.random, c.serial.Add(1), seen)
		if result, err := c.call(call); err == nil && call.Kind == history.Read {
			seen[call.Key] = result.Value
		}
		_, _ = c.write(c.ballast())
		time.Sleep(time.Duration(c.random.IntN(400)) * time.Millisecond)
	}
}

// ballast fills logs and memtables, with rows that grow wide, expire, are deleted
// and are indexed. Only the comparison of the replicas checks it.
func (c *client) ballast() table.Mutation {
	name := func() []byte { return fmt.Append(nil, c.random.IntN(10)) }
	m := table.Mutation{Table: history.Rows, Key: append([]byte("ballast"), name()...)}
	if m.Puts = []table.Put{{Name: name(), Value: append(make([]byte, 6000), name()...), TTL: int32(c.random.IntN(4))}}; c.random.IntN(4) == 0 {
		m.Deletes = []table.Delete{{Range: table.Range{Low: name()}}}
	}
	return m
}

func (c *client) call(call history.Call) (history.Result, error) {
	return c.history.Record(call, func() (result history.Result, err error) {
		if call.Kind != history.Read {
			reply, err := c.write(call.Mutation())
			return history.Result{Value: reply.Count, Known: call.Kind == history.Add, Rejected: reply.Rejected}, err
		}
		err = c.try(func(ctx context.Context, r *run) error {
			reply, err := r.Read(ctx, hold, native.Read{Table: call.Table(), Keys: [][]byte{[]byte(call.Key)}})
			if result.Value = 0; err == nil && len(reply.Rows[0].Cells) > 0 {
				result.Value = history.Decode(reply.Rows[0].Cells[0].Value)
			}
			return err
		})
		return result, err
	})
}

func (c *client) write(m table.Mutation) (reply native.WriteReply, err error) {
	var once native.Once
	copy(once.ID[:], history.Encode(c.serial.Add(1)))
	inDoubt := false
	err = c.try(func(ctx context.Context, r *run) (err error) {
		reply, err = r.Write(ctx, hold, once, []table.Mutation{m})
		inDoubt = inDoubt || native.InDoubt(err) || r.alive.Err() != nil
		return err
	})
	if err != nil && !inDoubt {
		err = history.ErrNotApplied
	}
	return reply, err
}

const hold = 200 * time.Millisecond

var errDown = errors.New("the machine is down")

func (c *client) try(attempt func(context.Context, *run) error) (err error) {
	for range 3 * len(c.machines) {
		err = errDown
		if r := c.machines[c.at].live(); r != nil {
			ctx, cancel := context.WithTimeout(r.alive, 3*hold)
			if err = attempt(ctx, r); r.alive.Err() != nil {
				err = errDown // the answer never left the machine
			}
			cancel()
		}
		if err == nil {
			break
		}
		c.at = (c.at + 1) % len(c.machines)
		time.Sleep(20 * time.Millisecond)
	}
	return err
}
