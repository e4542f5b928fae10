package replica

import (
	"bytes"
	"cmp"
	"context"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

const (
	// One read in sampleEvery is remembered, so the hotter a row, the surer it is to be.
	sampleEvery    = 4
	maxHotRows     = 1024
	maxHotKeyBytes = 256
	// sampleLife is the time without reads after which no row counts as hot.
	sampleLife = 5 * time.Second
	// warmColumns is how much of a row is read to warm it.
	warmColumns = 100
	// warmTime is how long a handover waits for that.
	warmTime = 500 * time.Millisecond
)

type hotRow struct {
	Table table.ID `json:"t"`
	Key   []byte   `json:"k"`
}

// warming spares a new leader's first readers a cold cache. Followers serve few
// reads, and the likeliest successor has just rewritten its files.
type warming struct {
	requests, replies chan note

	mu        sync.Mutex
	hot       []hotRow
	next      int
	sampledAt time.Time
}

func (w *warming) sample(id table.ID, key []byte) {
	if rand.IntN(sampleEvery) != 0 || len(key) > maxHotKeyBytes {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.hot) < maxHotRows {
		w.hot = append(w.hot, hotRow{})
	}
	row := &w.hot[w.next]
	row.Table, row.Key = id, append(row.Key[:0], key...)
	w.next, w.sampledAt = (w.next+1)%maxHotRows, time.Now()
}

// take returns the sampled rows, each once, and starts afresh.
func (w *warming) take() []hotRow {
	w.mu.Lock()
	rows := w.hot
	if time.Since(w.sampledAt) > sampleLife {
		rows = nil
	}
	w.hot, w.next = nil, 0
	w.mu.Unlock()
	order := func(a, b hotRow) int { return cmp.Or(cmp.Compare(a.Table, b.Table), bytes.Compare(a.Key, b.Key)) }
	slices.SortFunc(rows, order)
	return slices.CompactFunc(rows, func(a, b hotRow) bool { return order(a, b) == 0 })
}

// warm has a successor read the hot rows, while this member goes on serving.
func (r *Replica) warm(ctx context.Context, epoch zab.Epoch, successor string) {
	rows := r.warming.take()
	if len(rows) == 0 {
		return
	}
	r.tell(successor, note{Epoch: epoch, Warm: rows})
	ctx, cancel := context.WithTimeout(ctx, warmTime)
	defer cancel()
	for {
		select {
		case reply := <-r.warming.replies:
			if reply.from == successor && reply.Epoch == epoch {
				return
			}
		case <-ctx.Done():
			return
		}
	}
}

// serveWarming reads the rows that leaders name, until ctx ends.
func (r *Replica) serveWarming(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case request := <-r.warming.requests:
			defs := map[table.ID]*table.Def{}
			for _, def := range r.config.Load().tables() {
				defs[def.ID] = def
			}
			deadline := time.Now().Add(warmTime)
			for _, row := range request.Warm {
				if def := defs[row.Table]; def != nil && time.Now().Before(deadline) {
					// Only the reading matters, not what it finds.
					_, _ = r.store.Count(lsm.Query{Def: def, Slice: table.Slice{Limit: warmColumns}, Now: r.now()}, row.Key)
				}
			}
			r.tell(request.from, note{Epoch: request.Epoch, Warmed: true})
		}
	}
}
