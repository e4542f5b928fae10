package native

import (
	"cmp"
	"context"

	"github.com/acazoo/acazoo/internal/gen/acazoo"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

// Feed is the calls behind change streams. Any replica of a group answers them.
type Feed interface {
	OpenFeed(ctx context.Context, target Target, name table.Name, atLeast table.Stamp, snapshot bool) (FeedStart, error)
	ReadFeedRows(context.Context, Target, RowsRequest) (RowsPage, error)
	ReadFeed(ctx context.Context, target Target, name table.Name, id table.ID, after Place) (FeedPage, error)
}

// Place is an entry of a group's log, and the last stamp up to there.
type Place struct {
	Epoch   uint64      `json:"e"`
	Counter uint64      `json:"c"`
	Stamp   table.Stamp `json:"s"`
}

// Reaches reports whether p is at or after another place in the same log.
func (p Place) Reaches(other Place) bool {
	return cmp.Or(cmp.Compare(p.Epoch, other.Epoch), cmp.Compare(p.Counter, other.Counter)) >= 0
}

// FeedStart is a replica's state at one place.
type FeedStart struct {
	Place         Place
	Table         table.ID
	ConfigVersion uint64
	Passed        bool
	Owned         []ring.Range
	Snapshot      uint64
}

// RowsRequest asks for a page of a snapshot, or closes that.
type RowsRequest struct {
	Table    table.Name
	Snapshot uint64
	Span     ring.Range
	Resume   []byte
	Close    bool
}

// RowsPage ends with the token Through, or else within a token, at Resume.
type RowsPage struct {
	Updates update.Page
	Through ring.Token
	Resume  []byte
}

// FeedPage is a table's updates up to Place. One with a Predecessor has none, and counts
// only once that group's log has been read up to Awaited.
type FeedPage struct {
	Updates     update.Page
	Place       Place
	Latest      table.Stamp
	Predecessor string
	Awaited     Place
}

func toPlace(p Place) *acazoo.Place {
	return &acazoo.Place{Epoch: int64(p.Epoch), Counter: int64(p.Counter), Stamp: int64(p.Stamp)}
}

func fromPlace(p *acazoo.Place) Place {
	return Place{uint64(p.Epoch), uint64(p.Counter), table.Stamp(p.Stamp)}
}

func toTokens(r *ring.Range) acazoo.Range {
	return acazoo.Range{Low: []byte(r.Start), High: []byte(r.End)}
}

func fromTokens(r *acazoo.Range) ring.Range {
	return ring.Range{Start: ring.Token(r.Low), End: ring.Token(r.High)}
}

// OpenFeed implements Feed.
func (r *Remote) OpenFeed(ctx context.Context, target Target, name table.Name, atLeast table.Stamp, snapshot bool) (FeedStart, error) {
	s, err := acazoo.NewAcazooClient(r.bulk).OpenFeed(ctx, toTarget(target), toName(name), int64(atLeast), snapshot)
	if err != nil {
		return FeedStart{}, fromException(err)
	}
	return FeedStart{fromPlace(s.Place), table.ID(s.TableID), uint64(s.ConfigVersion), s.Passed, fromList(s.Owned, fromTokens), uint64(s.Snapshot)}, nil
}

func (h handler) OpenFeed(ctx context.Context, target *acazoo.Target, name *acazoo.TableName, atLeast int64, snapshot bool) (*acazoo.FeedStart, error) {
	s, err := h.service.OpenFeed(ctx, fromTarget(target), fromName(name), table.Stamp(atLeast), snapshot)
	return &acazoo.FeedStart{
		Place: toPlace(s.Place), TableID: int64(s.Table), ConfigVersion: int64(s.ConfigVersion), Passed: s.Passed,
		Owned: toList(s.Owned, toTokens), Snapshot: int64(s.Snapshot),
	}, toException(err)
}

// ReadFeedRows implements Feed.
func (r *Remote) ReadFeedRows(ctx context.Context, target Target, q RowsRequest) (RowsPage, error) {
	p, err := acazoo.NewAcazooClient(r.bulk).ReadFeedRows(ctx, toTarget(target), toName(q.Table), int64(q.Snapshot), new(toTokens(&q.Span)), q.Resume, q.Close)
	if err != nil {
		return RowsPage{}, fromException(err)
	}
	return RowsPage{p.Updates, ring.Token(p.Through), p.Resume}, nil
}

func (h handler) ReadFeedRows(ctx context.Context, target *acazoo.Target, name *acazoo.TableName, id int64, tokens *acazoo.Range, resume []byte, closing bool) (*acazoo.RowsPage, error) {
	p, err := h.service.ReadFeedRows(ctx, fromTarget(target), RowsRequest{fromName(name), uint64(id), fromTokens(tokens), resume, closing})
	return &acazoo.RowsPage{Updates: p.Updates, Through: []byte(p.Through), Resume: p.Resume}, toException(err)
}

// ReadFeed implements Feed.
func (r *Remote) ReadFeed(ctx context.Context, target Target, name table.Name, id table.ID, after Place) (FeedPage, error) {
	p, err := acazoo.NewAcazooClient(r.bulk).ReadFeed(ctx, toTarget(target), toName(name), int64(id), toPlace(after))
	if err != nil {
		return FeedPage{}, fromException(err)
	}
	return FeedPage{p.Updates, fromPlace(p.Place), table.Stamp(p.Latest), p.Predecessor, fromPlace(p.Awaited)}, nil
}

func (h handler) ReadFeed(ctx context.Context, target *acazoo.Target, name *acazoo.TableName, id int64, after *acazoo.Place) (*acazoo.FeedPage, error) {
	p, err := h.service.ReadFeed(ctx, fromTarget(target), fromName(name), table.ID(id), fromPlace(after))
	return &acazoo.FeedPage{
		Updates: p.Updates, Place: toPlace(p.Place), Latest: int64(p.Latest), Predecessor: p.Predecessor, Awaited: toPlace(p.Awaited),
	}, toException(err)
}
