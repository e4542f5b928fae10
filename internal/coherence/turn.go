package coherence

import (
	"context"
	"encoding/binary"
	"time"

	"github.com/acazoo/acazoo/internal/load"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/internal/sites"
	"github.com/acazoo/acazoo/table"
)

// turn is a site's place in the directory's queue for a row. One serves all of its clients who are
// waiting when it begins, and no later ones, so that other sites wait for a bounded number.
type turn struct {
	// order is the timestamp of the site's ticket, and began that of the site's own record of the
	// turn, or zero while it is still waiting.
	order, began int64
}

func (h *Hold) siteTicket() []byte { return h.column("site", h.rows.Site) }

// takeTurn is for the client at the head of its site's queue.
func (h *Hold) takeTurn(ctx context.Context, q localQueue) (err error) {
	inherited := len(q.turn.Value) == 8 && h.order <= q.turn.Timestamp
	if inherited {
		h.turn.Store(&turn{int64(binary.BigEndian.Uint64(q.turn.Value)), q.turn.Timestamp})
		if time.Until(load.Expiry(q.turn)) < h.leaseTime()/2 {
			inherited, err = h.renewTurn(ctx)
		}
	}
	if err == nil && !inherited {
		err = h.awaitTurn(ctx)
	}
	if err == nil {
		h.keepRenewing(h.renewTurn)
	}
	return err
}

func (h *Hold) renewTurn(ctx context.Context) (live bool, err error) {
	t := h.turn.Load()
	if live, err = h.renew(ctx, h.rows.Directory, h.siteTicket(), granted, t.order); live && err == nil {
		_, err = h.renew(ctx, h.rows.Site, h.column("turn"), encodeNumber(t.order), t.began)
	}
	return live, err
}

func (h *Hold) awaitTurn(ctx context.Context) error {
	join := table.Mutation{Puts: []table.Put{{Name: h.siteTicket(), Value: granted, TTL: h.lease}}}
	for m, renewed := join, time.Now(); ; {
		reply, err := h.access(ctx, h.rows.Directory, m, sites.Under(h.column("site", "")))
		if err != nil {
			return err
		}
		tickets := reply.Results[0].Cells
		own := sites.Cell(tickets, h.siteTicket())
		if h.turn.Store(&turn{order: own.Timestamp}); own.Version != 0 && isFirst(tickets, own.Timestamp) {
			return h.beginTurn(ctx, own.Timestamp)
		}
		switch m = (table.Mutation{}); {
		case own.Version == 0:
			m = join
		case time.Since(renewed) > h.leaseTime()/4:
			m, renewed = h.renewal(h.siteTicket(), granted, own.Timestamp), time.Now()
		}
		if err := pause.For(ctx, lastPoll); err != nil {
			return err
		}
	}
}

func (h *Hold) beginTurn(ctx context.Context, order int64) error {
	reply, err := h.access(ctx, h.rows.Site, table.Mutation{
		If: []table.Condition{{Name: h.ticket(), Value: granted}}, Puts: []table.Put{{Name: h.column("turn"), Value: encodeNumber(order), TTL: h.lease}},
	})
	if reply.Rejected {
		return ErrHoldLost
	}
	h.turn.Store(&turn{order, int64(reply.Stamp)})
	return err
}
