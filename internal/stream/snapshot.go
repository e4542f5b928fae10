package stream

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

const (
	// closeTime is how long a replica gets to hear that its snapshot is no longer needed.
	closeTime = time.Second
	// stint is how long a stream that interleaves reads a snapshot without a break.
	stint = 4 * time.Second
)

// pin is a snapshot that a replica is holding.
type pin struct {
	native.FeedStart
	group, node string
	// resume is set while a token has been read in part.
	resume []byte
	used   bool
	since  time.Time
}

// takesBreak reports whether it is the logs' turn. That lasts until they are read, or as long as a stint.
func (s *Stream) takesBreak() bool {
	if p := s.pin; s.Interleave && p != nil && len(p.resume) == 0 && time.Since(p.since) > stint {
		s.unpin()
		s.breakBegan = time.Now()
	}
	return time.Since(s.breakBegan) < stint && slices.ContainsFunc(s.router.Cluster().Groups, func(g layout.Group) bool {
		return s.groups[g.Name] == nil || s.groups[g.Name].levelAt.Before(s.breakBegan)
	})
}

// nextRows reads on in the snapshot. If its replica is lost, another gives the rest, as of later.
func (s *Stream) nextRows(ctx context.Context) (Page, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*s.router.Timeout())
	defer cancel()
	for {
		wanted, found := s.nextSpan()
		if !found {
			if err := s.repin(ctx); err != nil {
				return Page{}, err
			}
			continue
		}
		p := s.pin
		s.breakBegan = time.Time{}
		limited, cancel := context.WithTimeout(ctx, s.router.Timeout())
		rows, err := s.router.Node(p.node).ReadFeedRows(limited, native.Target{Group: p.group},
			native.RowsRequest{Table: s.name, Snapshot: p.Snapshot, Span: wanted, Resume: p.resume})
		if cancel(); errors.Is(err, table.ErrInvalid) {
			return Page{}, err
		} else if ctx.Err() != nil {
			return Page{}, fmt.Errorf("%w: %s on %s: %w", fault.ErrUnavailable, p.group, p.node, cmp.Or(err, ctx.Err()))
		} else if err != nil {
			s.unpin()
			_ = pause.For(ctx, retryPause)
			continue
		}
		page := Page{Updates: rows.Updates, Snapshot: true, Stamp: p.Place.Stamp, Restart: !p.used, Partial: len(rows.Resume) > 0}
		if p.resume, p.used = rows.Resume, true; !page.Partial {
			s.cursor.markRead(ring.Range{Start: wanted.Start, End: rows.Through}, p.group, p.Place)
		}
		if len(s.cursor.Unread) == 0 {
			s.unpin()
		}
		return page, nil
	}
}

// nextSpan returns the first that is unread and within the pin.
func (s *Stream) nextSpan() (ring.Range, bool) {
	if s.pin != nil {
		for _, unread := range s.cursor.UnreadSpans() {
			for _, owned := range s.pin.Owned {
				if shared, overlaps := layout.Overlap(unread, owned); overlaps {
					return shared, true
				}
			}
		}
	}
	return ring.Range{}, false
}

// repin takes a snapshot where the first unread rows are. It is later than all the cursor's places.
func (s *Stream) repin(ctx context.Context) error {
	s.unpin()
	group, stamp, err := s.router.LatestStampAt(ctx, s.name, s.cursor.Unread[0].tokens())
	if err != nil {
		return err
	}
	node, start, err := open(ctx, s.router, group, s.name, stamp, true)
	if err != nil && s.router.Cluster().Group(group) == nil {
		return nil
	} else if err != nil {
		return err
	}
	if s.pin = (&pin{FeedStart: start, group: group, node: node, since: time.Now()}); start.Table != s.cursor.Table {
		s.unpin()
		return table.Invalidf("%w: %s has been truncated or dropped", fault.ErrGap, s.name)
	}
	return nil
}

// unpin may fail: the replica lets go by itself after a while.
func (s *Stream) unpin() {
	if p := s.pin; p != nil {
		ctx, cancel := context.WithTimeout(context.Background(), closeTime)
		defer cancel()
		_, _ = s.router.Node(p.node).ReadFeedRows(ctx, native.Target{Group: p.group}, native.RowsRequest{Table: s.name, Snapshot: p.Snapshot, Close: true})
	}
	s.pin = nil
}
