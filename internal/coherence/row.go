package coherence

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/internal/sites"
	"github.com/acazoo/acazoo/table"
)

// Contending sites pause for a random part of a span that doubles from the length of a transfer.
const minBackoff, maxBackoff = 5 * time.Millisecond, 2 * time.Second

// Rows is a site's tables, as route.Rows. It is safe for concurrent use.
type Rows struct {
	*sites.Network
	transfers singleflight.Group
}

// obtain makes one attempt at a transfer, or joins this process's. That outlasts its callers.
func (r *Rows) obtain(ctx context.Context, row rowID, m mode) error {
	select {
	case result := <-r.transfers.DoChan(string(row.column(string(m)))+string(row.key), func() (any, error) {
		ctx, cancel := r.Detached()
		defer cancel()
		return nil, (&transfer{Network: r.Network, rowID: row, mode: m}).run(ctx)
	}):
		return result.Err
	case <-ctx.Done():
		return fmt.Errorf("%w: the row is not at this site, and the other sites do not answer in time: %w", fault.ErrUnavailable, ctx.Err())
	}
}

// persist makes local attempts, and between them fetches the rows that one has missed.
func (r *Rows) persist(ctx context.Context, m mode, attempt func(context.Context) (done bool, missed []rowID, err error)) error {
	ctx, cancel := context.WithTimeout(ctx, r.Local.Timeout())
	defer cancel()
	for losses, took := 0, time.Duration(0); ; losses++ {
		done, missed, err := attempt(ctx)
		if done || err != nil {
			return err
		}
		if losses > 0 && pause.For(ctx, rand.N(min(max(took, minBackoff)<<min(losses, 10), maxBackoff))) != nil {
			return fmt.Errorf("%w: other sites keep taking the row away: %w", fault.ErrUnavailable, ctx.Err())
		}
		began := time.Now()
		for _, row := range missed {
			if err := r.obtain(ctx, row, m); err != nil && !errors.Is(err, errOvertaken) {
				return err
			}
		}
		took = time.Since(began)
	}
}

// ReadRow reads where the row is valid. The rights are read first: if they go before the row is
// read, that stays as it was while they lasted, or becomes what it has been since. hold may be nil.
func (r *Rows) ReadRow(ctx context.Context, key []byte, read native.RowRead, hold *Hold) (result native.RowResult, err error) {
	row := rowID{read.Table, key}
	a := native.RowAccess{Key: key, Reads: []native.RowRead{row.readRights(mayRead), read}}
	if err := sites.CheckUsers(read.Table.Keyspace); err != nil {
		return result, err
	}
	if hold != nil {
		a.Reads = append(a.Reads, row.readRights(holder), hold.readTicket())
	}
	err = r.persist(ctx, shared, func(ctx context.Context) (bool, []rowID, error) {
		reply, err := r.Local.AccessRow(ctx, a)
		if err != nil {
			return false, nil, err
		}
		valid := len(reply.Results[0].Cells) > 0
		if result = reply.Results[1]; hold != nil {
			err = hold.check(valid, rights{row, reply.Results[2].Cells}, reply.Results[3].Cells)
		}
		return valid, []rowID{row}, err
	})
	return result, err
}

// WriteRow applies mutations of one key, where all their rows are Modified. hold may be nil.
func (r *Rows) WriteRow(ctx context.Context, mutations []table.Mutation, hold *Hold) (native.WriteReply, error) {
	var rows []rowID
	for _, m := range mutations {
		if err := sites.CheckUsers(m.Table.Keyspace); err != nil {
			return native.WriteReply{}, err
		}
		if !slices.ContainsFunc(rows, func(row rowID) bool { return row.table == m.Table }) {
			rows = append(rows, rowID{m.Table, m.Key})
		}
	}
	guards := []table.Mutation{{Table: sites.Rights, Key: rows[0].key}}
	for _, row := range rows {
		guards[0].If = append(guards[0].If, table.Condition{Name: row.column(mayWrite), Value: granted})
	}
	if hold != nil {
		guards = hold.guard(guards[0])
	}
	a := native.RowAccess{Key: rows[0].key, Mutations: append(guards, mutations...)}
	conditional := slices.ContainsFunc(mutations, func(m table.Mutation) bool { return len(m.If) > 0 })
	var reply native.RowReply
	err := r.persist(ctx, modified, func(ctx context.Context) (done bool, missed []rowID, err error) {
		if reply, err = r.Local.AccessRow(ctx, a); err != nil || !reply.Rejected {
			return true, nil, err
		}
		missed, err = r.missedBy(ctx, reply.Stamp, rows, hold)
		return conditional && missed == nil, missed, err
	})
	if err != nil {
		return native.WriteReply{}, err
	}
	return reply.WriteReply, nil
}

// missedBy returns the rows that may not have been Modified here when a write was rejected.
func (r *Rows) missedBy(ctx context.Context, rejected table.Stamp, rows []rowID, hold *Hold) (missed []rowID, err error) {
	for _, row := range rows {
		a := native.RowAccess{Key: row.key, Reads: []native.RowRead{row.readRights()}}
		if hold != nil {
			a.Reads = append(a.Reads, hold.readTicket())
		}
		reply, err := r.Local.AccessRow(ctx, a)
		if err != nil {
			return nil, err
		}
		own := rights{row, reply.Results[0].Cells}
		if hold != nil {
			if err := hold.check(own.allow(shared), own, reply.Results[1].Cells); err != nil {
				return nil, err
			}
		}
		if !own.allow(modified) || own.cell(mayWrite).Version > rejected {
			missed = append(missed, row)
		}
	}
	return missed, nil
}
