package stream

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/acazoo/acazoo/internal/fault"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/pause"
	"github.com/acazoo/acazoo/internal/route"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/table"
)

// pollInterval lets the entries of a busy log gather, so that a reader costs little more than their bytes.
const pollInterval = 20 * time.Millisecond

// Stream is for one goroutine. It holds one page of each group at most.
type Stream struct {
	// Interleave has it follow the logs between the pages of a snapshot, for the rows read so
	// far. That is then not of one moment, but may take longer than the logs are kept.
	Interleave bool

	router *route.Router
	name   table.Name
	cursor *Cursor
	pin    *pin
	// breakBegan is set during a break in the snapshot.
	breakBegan time.Time

	open     context.Context
	stop     context.CancelFunc
	fetchers sync.WaitGroup
	fetched  chan fetched
	groups   map[string]*groupState
}

type groupState struct {
	fetching bool
	// notBefore is when the next page is due.
	notBefore time.Time
	// held is a page that waits for another group's.
	held *native.FeedPage
	// lag is by how much the last page fell short of its replica, and heardAt when that was. It is
	// zero after a failure.
	lag     time.Duration
	heardAt time.Time
	// levelAt is when a page was last not full.
	levelAt time.Time
}

type fetched struct {
	group string
	page  native.FeedPage
	err   error
}

// Page is updates that follow those of earlier pages. It may be empty.
type Page struct {
	Updates update.Page
	// Stamp is not below any of theirs.
	Stamp table.Stamp
	// Snapshot says that they make whole rows. With Partial, the next page has more of these, and
	// the cursor has not moved. Restart says that earlier such pages are void.
	Snapshot, Partial, Restart bool
}

// New returns a stream that goes on from a cursor, which becomes its own.
func New(router *route.Router, name table.Name, cursor *Cursor) (*Stream, error) {
	if cursor.Cluster != router.Cluster().ID {
		return nil, table.Invalidf("%w: its cursor is from another cluster", fault.ErrGap)
	}
	s := &Stream{router: router, name: name, cursor: cursor, fetched: make(chan fetched), groups: map[string]*groupState{}}
	s.open, s.stop = context.WithCancel(context.Background())
	return s, nil
}

// Cursor returns the place after the last page. It changes with the next.
func (s *Stream) Cursor() *Cursor { return s.cursor }

// Close ends the requests that are under way.
func (s *Stream) Close() {
	s.stop()
	s.fetchers.Wait()
	s.unpin()
}

// Next returns the next page, at least twice a second while the cluster serves. After an error
// that is not table.ErrInvalid it may be called again.
func (s *Stream) Next(ctx context.Context) (Page, error) {
	if s.open.Err() != nil {
		return Page{}, table.Invalidf("the stream is closed")
	}
	if len(s.cursor.Unread) > 0 && !s.takesBreak() {
		return s.nextRows(ctx)
	}
	for {
		cluster, replaced := s.router.Watch()
		for name, g := range s.groups {
			if page := g.held; page != nil && s.cursor.Places[page.Predecessor].Reaches(page.Awaited) {
				g.held = nil
				return s.deliver(cluster, name, *page)
			}
		}
		s.fetchAll(cluster)
		select {
		case f := <-s.fetched:
			g := s.groups[f.group]
			if g.fetching, g.heardAt = false, (time.Time{}); f.err == nil {
				g.held, g.heardAt = &f.page, time.Now()
			} else if s.wanted(s.router.Cluster())[f.group] {
				return Page{}, f.err
			}
		case <-replaced:
		case <-ctx.Done():
			return Page{}, ctx.Err()
		}
	}
}

func (s *Stream) deliver(cluster *layout.Cluster, group string, page native.FeedPage) (Page, error) {
	s.groups[group].lag = time.Duration(max(page.Latest-page.Place.Stamp, 0)) * time.Microsecond
	if len(page.Updates) >= native.MaxPageBytes/2 || page.Predecessor != "" {
		s.groups[group].notBefore = time.Time{}
	} else {
		s.groups[group].levelAt = time.Now()
	}
	updates, err := s.cursor.advance(cluster.Partitioner, group, page)
	s.fetchAll(cluster)
	return Page{Updates: updates, Stamp: page.Place.Stamp}, err
}

// wanted returns the groups to read. One that was removed counts only while another waits for it:
// each of its writes precedes the cut-over of some range.
func (s *Stream) wanted(cluster *layout.Cluster) map[string]bool {
	wanted := map[string]bool{}
	for _, g := range cluster.Groups {
		wanted[g.Name] = true
	}
	for _, g := range s.groups {
		if page := g.held; page != nil && !s.cursor.Places[page.Predecessor].Reaches(page.Awaited) {
			wanted[page.Predecessor] = true
		}
	}
	return wanted
}

func (s *Stream) fetchAll(cluster *layout.Cluster) {
	for name := range s.wanted(cluster) {
		if s.groups[name] == nil {
			s.groups[name] = &groupState{}
		}
		if g := s.groups[name]; !g.fetching && g.held == nil {
			delay, id, after := max(time.Until(g.notBefore), 0), s.cursor.Table, s.cursor.Places[name]
			g.fetching, g.notBefore = true, time.Now().Add(delay+pollInterval)
			floors := slices.DeleteFunc(slices.Clone(s.cursor.Floors), func(f floor) bool { return f.Group != name })
			s.fetchers.Go(func() { s.fetch(name, id, after, floors, delay) })
		}
	}
}

func (s *Stream) fetch(group string, id table.ID, after native.Place, floors []floor, delay time.Duration) {
	f := fetched{group: group}
	if f.err = pause.For(s.open, delay); f.err == nil {
		_, f.err = s.router.AtAnyReplica(s.open, group, func(ctx context.Context, service native.Service, t native.Target) (err error) {
			f.page, err = service.ReadFeed(ctx, t, s.name, id, after)
			for i := 0; i < len(floors) && err == nil; i++ {
				if at := floors[i].Place; at.Epoch < f.page.Place.Epoch { // a later epoch may have undone what the snapshot had
					_, err = service.ReadFeed(ctx, native.Target{Group: group}, s.name, id, at)
				}
			}
			return err
		})
	}
	select {
	case s.fetched <- f:
	case <-s.open.Done():
	}
}

// Lag returns by how much commit time the stream trails in the group that it is furthest behind,
// and since when it has heard from all groups. That is zero if one has failed, or not yet answered.
func (s *Stream) Lag() (lag time.Duration, heardAt time.Time) {
	heardAt = time.Now()
	for _, described := range s.router.Cluster().Groups {
		g := cmp.Or(s.groups[described.Name], &groupState{})
		if lag = max(lag, g.lag); g.heardAt.Before(heardAt) {
			heardAt = g.heardAt
		}
	}
	return lag, heardAt
}
