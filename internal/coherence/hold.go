package coherence

import (
	"bytes"
	"context"
	"crypto/rand"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/internal/sites"
	"github.com/acazoo/acazoo/table"
)

// ErrHoldLost means that a hold's lease has run out, or that it was released.
var ErrHoldLost = table.Invalidf("the hold is lost: its lease has run out")

// Those who wait look at their site's queue this often.
const firstPoll, lastPoll = 2 * time.Millisecond, 20 * time.Millisecond

// Hold is a client's exclusive use of a row, among those who acquire it.
//
// Clients queue at their site, and sites at the directory (turn.go), each with a ticket that
// expires unless it is renewed. Those only say who is next. What keeps a late client from writing
// is that its ticket must be live, and the row must name it as its holder.
type Hold struct {
	rows *Rows
	rowID
	id    []byte
	lease int32
	// order is the timestamp of its ticket, and so its place in the queue.
	order int64
	// named says that the row has named it.
	named bool
	turn  atomic.Pointer[turn]

	renewing context.Context
	stop     context.CancelFunc
	renewers sync.WaitGroup
}

// Acquire waits for a row's earlier holders, and fetches it.
func (r *Rows) Acquire(ctx context.Context, name table.Name, key []byte, lease time.Duration) (*Hold, error) {
	if lease < 2*time.Second || lease > time.Hour {
		return nil, table.Invalidf("a lease lasts from 2s to 1h, not %v", lease)
	}
	if _, err := r.check(ctx, []table.Mutation{{Table: name, Key: key}}); err != nil {
		return nil, err
	}
	h := &Hold{rows: r, rowID: rowID{name, bytes.Clone(key)}, id: []byte(rand.Text()), lease: int32(lease.Round(time.Second) / time.Second)}
	reply, err := h.access(ctx, r.Site, table.Mutation{Puts: []table.Put{{Name: h.ticket(), Value: granted, TTL: h.lease}}})
	if err != nil {
		return nil, err
	}
	h.order = int64(reply.Stamp)
	h.renewing, h.stop = context.WithCancel(r.Open())
	h.keepRenewing(func(ctx context.Context) (bool, error) { return h.renew(ctx, r.Site, h.ticket(), granted, h.order) })
	queue, err := h.awaitHead(ctx)
	if err == nil {
		err = h.takeTurn(ctx, queue)
	}
	if err == nil {
		_, err = r.WriteRow(ctx, []table.Mutation{{Table: name, Key: h.key}}, h)
	}
	if h.named = true; err != nil {
		ctx, cancel := r.Detached()
		defer cancel()
		_ = h.Release(ctx) // or else the tickets expire
		return nil, err
	}
	return h, nil
}

// Row returns the table and the key that are held.
func (h *Hold) Row() (table.Name, []byte) { return h.table, h.key }

func (h *Hold) ticket() []byte { return h.column("client", string(h.id)) }

func (h *Hold) readTicket() native.RowRead {
	return native.RowRead{Table: sites.Queues, Slice: table.Slice{Names: [][]byte{h.ticket()}}}
}

// access changes the row's queues at a site, unless m is empty, and reads some of their columns.
func (h *Hold) access(ctx context.Context, site string, m table.Mutation, read ...table.Range) (native.RowReply, error) {
	a := native.RowAccess{Key: h.key, Repeatable: site != h.rows.Site}
	if m.Table, m.Key = sites.Queues, h.key; len(m.Puts)+len(m.Deletes) > 0 {
		a.Mutations = []table.Mutation{m}
	}
	if read != nil {
		a.Reads = []native.RowRead{{Table: sites.Queues, Slice: table.Slice{Ranges: read}}}
	}
	return h.rows.Access(ctx, site, a)
}

// renewal gives a ticket that is live a new lease. It keeps its timestamp, and so its place.
func (h *Hold) renewal(column, value []byte, order int64) table.Mutation {
	return table.Mutation{If: []table.Condition{{Name: column, Value: value}}, Puts: []table.Put{{Name: column, Value: value, Timestamp: table.At(order), TTL: h.lease}}}
}

func (h *Hold) renew(ctx context.Context, site string, column, value []byte, order int64) (live bool, err error) {
	reply, err := h.access(ctx, site, h.renewal(column, value, order))
	return !reply.Rejected, err
}

func (h *Hold) leaseTime() time.Duration { return time.Duration(h.lease) * time.Second }

// keepRenewing goes on through failures, until the ticket has expired or the hold is released.
func (h *Hold) keepRenewing(renew func(context.Context) (live bool, err error)) {
	h.renewers.Go(func() {
		for live := true; live && pause.For(h.renewing, h.leaseTime()/4) == nil; {
			live, _ = renew(h.renewing)
		}
	})
}

// localQueue is the clients of this site that have tickets, and its turn if it has one.
type localQueue struct {
	tickets []table.Cell
	turn    table.Cell
}

func (h *Hold) readQueue(ctx context.Context) (localQueue, error) {
	reply, err := h.access(ctx, h.rows.Site, table.Mutation{}, sites.Under(h.column("client", "")), table.Range{Low: h.column("turn"), High: h.column("turn")})
	if err != nil {
		return localQueue{}, err
	}
	cells := reply.Results[0].Cells
	q := localQueue{turn: sites.Cell(cells, h.column("turn"))}
	if q.tickets = slices.DeleteFunc(cells, func(c table.Cell) bool { return bytes.Equal(c.Name, q.turn.Name) }); sites.Cell(q.tickets, h.ticket()).Version == 0 {
		err = ErrHoldLost
	}
	return q, err
}

func isFirst(tickets []table.Cell, order int64) bool {
	return !slices.ContainsFunc(tickets, func(c table.Cell) bool { return c.Timestamp < order })
}

func (h *Hold) awaitHead(ctx context.Context) (localQueue, error) {
	for poll := firstPoll; ; poll = min(2*poll, lastPoll) {
		if q, err := h.readQueue(ctx); err != nil || isFirst(q.tickets, h.order) {
			return q, err
		}
		if err := pause.For(ctx, poll); err != nil {
			return localQueue{}, err
		}
	}
}

// guard adds the hold's conditions to those on the rights. Its first write has the row name it.
func (h *Hold) guard(onRights table.Mutation) []table.Mutation {
	if h.named {
		onRights.If = append(onRights.If, table.Condition{Name: h.column(holder), Value: h.id})
	} else {
		onRights.Puts = []table.Put{{Name: h.column(holder), Value: h.id}}
	}
	return []table.Mutation{onRights, {Table: sites.Queues, Key: h.key, If: []table.Condition{{Name: h.ticket(), Value: granted}}}}
}

// check tells from what was read whether the hold is lost. Only a valid copy knows its holder.
func (h *Hold) check(valid bool, own rights, ticket []table.Cell) error {
	if len(ticket) == 0 || valid && h.named && !bytes.Equal(own.cell(holder).Value, h.id) {
		return ErrHoldLost
	}
	return nil
}

// Release lets the next client in. The site keeps its turn for those who were waiting when it got that.
func (h *Hold) Release(ctx context.Context) error {
	h.stop()
	h.renewers.Wait()
	q, err := h.readQueue(ctx)
	if err != nil {
		return err
	}
	m := table.Mutation{If: []table.Condition{{Name: h.ticket(), Value: granted}}, Deletes: []table.Delete{{Name: h.ticket(), Timestamp: table.At(h.order)}}}
	if isFirst(q.tickets, h.order) { // one tombstone then stands for all earlier ones
		m.Deletes[0].Name, m.Deletes[0].Range = nil, sites.Under(h.column("client", ""))
	}
	t := h.turn.Load()
	ends := t != nil && !slices.ContainsFunc(q.tickets, func(c table.Cell) bool { return c.Timestamp > h.order && c.Timestamp <= t.began })
	if ends {
		m.Deletes = append(m.Deletes, table.Delete{Name: h.column("turn"), Timestamp: table.At(t.began)})
	}
	reply, err := h.access(ctx, h.rows.Site, m)
	if reply.Rejected {
		return ErrHoldLost
	} else if ends && err == nil {
		h.rows.Later(h.rows.Directory, table.Mutation{Table: sites.Queues, Key: h.key, Deletes: []table.Delete{{Name: h.siteTicket(), Timestamp: table.At(t.order)}}})
	}
	return err
}
