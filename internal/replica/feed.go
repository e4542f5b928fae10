package replica

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/row"
	"github.com/acazoo/acazoo/internal/rpc"
	"github.com/acazoo/acazoo/lsm"
	"github.com/acazoo/acazoo/table"
	"github.com/acazoo/acazoo/zab"
)

// A feed keeps nothing for its readers but their snapshots. Each asks for the entries after a
// place, and finds them in the log or not, so none can hold the group up.
const (
	feedSnapshotLife = time.Minute
	maxFeedSnapshots = 16
	// maxSkippedBytes ends a page that has passed over much else in the log.
	maxSkippedBytes = 16 << 20
)

var errNoFeedSnapshot = native.Unavailablef("it no longer has that snapshot")

type feedSnapshot struct {
	def   *table.Def
	stamp table.Stamp

	mu     sync.Mutex
	pinned *lsm.Pinned
}

func (s *feedSnapshot) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	pinned := s.pinned
	s.pinned = nil
	return pinned.Close()
}

// OpenFeed returns where this replica stands, once it has applied a stamp.
func (r *Replica) OpenFeed(ctx context.Context, wait time.Duration, name table.Name, atLeast table.Stamp, snapshot bool) (native.FeedStart, error) {
	if err := r.awaitApplied(ctx, wait, atLeast); err != nil {
		return native.FeedStart{}, err
	}
	r.applying.Lock()
	defer r.applying.Unlock()
	config, at := r.config.Load(), r.store.Applied()
	def, err := config.Schema.Table(name)
	if !config.serves() {
		err = config.wrongGroup()
	}
	if err != nil {
		return native.FeedStart{}, err
	}
	start := native.FeedStart{
		Place: native.Place{Epoch: at.Epoch, Counter: at.Counter, Stamp: table.Stamp(r.appliedStamp.Load())},
		Table: def.ID, ConfigVersion: config.Version, Passed: config.passed,
	}
	if !snapshot {
		return start, nil
	}
	for _, arc := range config.ring.Arcs() {
		if arc.Owner == r.group {
			start.Owned = append(start.Owned, arc.Range)
		}
	}
	pinned, err := r.store.Pin()
	if err != nil {
		return start, err
	}
	if start.Snapshot = r.feeds.add(&feedSnapshot{def: def, stamp: start.Place.Stamp, pinned: pinned}); start.Snapshot == 0 {
		return start, errors.Join(native.Unavailablef("%d streams are reading snapshots of it already", maxFeedSnapshots), pinned.Close())
	}
	return start, nil
}

// ReadFeedRows returns a page of a snapshot from OpenFeed, or closes that.
func (r *Replica) ReadFeedRows(ctx context.Context, q native.RowsRequest) (native.RowsPage, error) {
	s, found := r.feeds.renew(q.Snapshot)
	switch {
	case !found || s.def.Name != q.Table:
		return native.RowsPage{}, errNoFeedSnapshot
	case q.Close:
		return native.RowsPage{}, r.feeds.close(q.Snapshot)
	}
	if err := rpc.AwaitRoomForLargeReply(ctx); err != nil {
		return native.RowsPage{}, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.pinned == nil {
		return native.RowsPage{}, errNoFeedSnapshot
	}
	images, err := s.pinned.Images(s.def.ID, q.Span, q.Resume, s.stamp, native.MaxPageBytes/2)
	return native.RowsPage{Updates: images.Page, Through: images.Through, Resume: images.Next}, err
}

// ReadFeed returns a page of a table's updates after a place, and waits for the log to have more.
func (r *Replica) ReadFeed(ctx context.Context, wait time.Duration, name table.Name, id table.ID, after native.Place) (native.FeedPage, error) {
	page, hold := native.FeedPage{Place: after}, hold{wait: wait}
	for read, full := 0, false; !full && read < maxSkippedBytes; {
		advance := r.node.Advance()
		entries, err := r.node.Reread(ctx, zab.Zxid{Epoch: zab.Epoch(page.Place.Epoch), Counter: page.Place.Counter})
		if errors.Is(err, zab.ErrTrimmed) {
			return native.FeedPage{}, table.Invalidf("%w: the log of %s no longer has entry %d", fault.ErrGap, r.group, page.Place.Counter+1)
		}
		page.Updates = slices.Grow(page.Updates, roomFor(entries))
		for i := 0; i < len(entries) && err == nil && !full; i++ {
			full, err = addToPage(ctx, &page, id, entries[i], page.Place == after)
			read += len(entries[i].Data)
		}
		if err != nil {
			return native.FeedPage{}, err
		}
		if len(entries) > 0 {
			continue
		}
		if role := r.standing().Role; page.Place == after && role != zab.Leading && role != zab.Following && role != zab.Observing {
			return native.FeedPage{}, native.Unavailablef("it is out of touch with its group")
		}
		if page.Place != after || !hold.until(ctx, advance) {
			break
		}
	}
	page.Latest = table.Stamp(r.appliedStamp.Load())
	// The configuration is at least as recent as the entries.
	if err := r.checkFeed(name, id, len(page.Updates) > 0); err != nil {
		return native.FeedPage{}, err
	}
	return page, nil
}

// roomFor returns about the most that some entries add to a page.
func roomFor(entries []zab.Entry) (bytes int) {
	for _, entry := range entries {
		if !entry.IsRoster {
			bytes += len(command(entry.Data).updates()) + row.StampSize
		}
	}
	return min(bytes, native.MaxPageBytes)
}

// checkFeed makes sure that the ID is that of the table which the reader has a right to.
func (r *Replica) checkFeed(name table.Name, id table.ID, hasUpdates bool) error {
	schema := r.config.Load().Schema
	switch def, err := schema.Table(name); {
	case id > schema.LastID && hasUpdates:
		return native.Unavailablef("its state is being replaced")
	case id <= schema.LastID && (err != nil || def.ID != id):
		return table.Invalidf("%w: %s has been truncated or dropped", fault.ErrGap, name)
	}
	return nil
}

// addToPage gives the arrival of a range, and a large entry, a page of its own.
func addToPage(ctx context.Context, page *native.FeedPage, id table.ID, entry zab.Entry, first bool) (full bool, err error) {
	if c := command(entry.Data); !entry.IsRoster {
		var step native.Step
		if c.kind() == kindPass {
			encoded, _, _ := c.fields()
			err = json.Unmarshal(encoded, &step)
		}
		large := len(c.updates()) > native.MaxPageBytes/2
		if full = step.From != "" || large; full && !first || err != nil {
			return true, err
		}
		if large {
			err = rpc.AwaitRoomForLargeReply(ctx)
		}
		if err == nil {
			page.Updates, err = page.Updates.With(c.updates(), c.stamp(), func(other table.ID) bool { return other == id })
		}
		page.Place.Stamp, page.Predecessor, page.Awaited = c.stamp(), step.From, native.Place{Epoch: step.Tail[0], Counter: step.Tail[1]}
	}
	page.Place.Epoch, page.Place.Counter = uint64(entry.Zxid.Epoch), entry.Zxid.Counter
	return full || len(page.Updates) >= native.MaxPageBytes/2, err
}
