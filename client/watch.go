package client

import (
	"context"

	"github.com/acazoo/acazoo/internal/stream"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/table"
)

// Cursor is a place in a table's stream. It is text that may be stored, and means nothing else.
type Cursor string

// Start says where a stream begins. The zero value is FromNow.
type Start struct {
	snapshot bool
	cursor   *Cursor
}

// FromNow begins after every write that has been acknowledged.
func FromNow() Start { return Start{} }

// FromSnapshot begins with every row, and then has all later edits. Each group's rows are as of
// one moment, unless the stream has to turn to another replica among them.
func FromSnapshot() Start { return Start{snapshot: true} }

// FromCursor goes on from where a stream of the same table was.
func FromCursor(cursor Cursor) Start { return Start{cursor: &cursor} }

// Stream is a table's committed edits, in order for each row, through elections and moves of
// ranges, with no gap and no repeat. It is for one goroutine.
type Stream struct {
	stream  *stream.Stream
	decoder update.Decoder
	// gathered holds the start of rows that take several pages.
	gathered update.Page
}

// Watch opens a stream. The context governs only the opening.
func (t *Table) Watch(ctx context.Context, start Start) (_ *Stream, err error) {
	router := t.client.router
	var cursor *stream.Cursor
	if start.cursor != nil {
		cursor, err = stream.ParseCursor([]byte(*start.cursor))
	} else {
		cursor, err = stream.Now(ctx, router, t.name, start.snapshot)
	}
	if err != nil {
		return nil, err
	}
	s, err := stream.New(router, t.name, cursor)
	if err != nil {
		return nil, err
	}
	return &Stream{stream: s, decoder: update.Decoder{Partitioner: router.Cluster().Partitioner}}, nil
}

// Next waits for the next edits. It returns none only to mark the end of a snapshot. After
// ErrUnavailable, or the end of ctx, it may be called again.
//
// The next call reuses the result, and its lists of Cells. Keys, names and values may be kept.
func (s *Stream) Next(ctx context.Context) (edits []table.Edit, err error) {
	for len(edits) == 0 && err == nil {
		var page stream.Page
		if page, err = s.stream.Next(ctx); err != nil {
			break
		}
		if !page.Snapshot {
			edits, err = s.decoder.Edits(page.Updates)
			continue
		}
		if page.Restart || s.gathered == nil {
			s.gathered = page.Updates
		} else {
			s.gathered = append(s.gathered, page.Updates...)
		}
		if !page.Partial {
			edits, err = s.decoder.Rows(s.gathered, page.Stamp)
			if s.gathered = nil; !s.InSnapshot() {
				break
			}
		}
	}
	return edits, err
}

// InSnapshot reports whether rows of the snapshot are still to come.
func (s *Stream) InSnapshot() bool { return len(s.stream.Cursor().Unread) > 0 }

// Cursor returns the place after all that Next has returned. It moves on while the table is idle
// too, so store it now and then even so, or the log may leave it behind.
func (s *Stream) Cursor() Cursor { return Cursor(s.stream.Cursor().Encode()) }

// Close ends the stream.
func (s *Stream) Close() { s.stream.Close() }
