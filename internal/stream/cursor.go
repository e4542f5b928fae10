// Package stream reads a table's committed updates from the logs of all groups, in order for
// each row, and before that perhaps a snapshot. docs/streams.md explains how.
package stream

import (
	"encoding/json"
	"slices"

	"github.com/acazoo/acazoo/internal/keys"
	"github.com/acazoo/acazoo/internal/layout"
	"github.com/acazoo/acazoo/internal/native"
	"github.com/acazoo/acazoo/internal/update"
	"github.com/acazoo/acazoo/ring"
	"github.com/acazoo/acazoo/table"
)

const cursorFormat = 1

// Cursor is how far a reader has got.
type Cursor struct {
	Format  int      `json:"format"`
	Cluster string   `json:"cluster"`
	Table   table.ID `json:"table"`
	// Places holds the last entry read of each group. One that is absent is read from its first.
	Places map[string]native.Place `json:"places"`
	// Unread holds what is left of the snapshot, in order.
	Unread []span  `json:"unread,omitempty"`
	Floors []floor `json:"floors,omitempty"`
}

// span is a ring.Range that JSON keeps whole.
type span struct {
	Start []byte `json:"start"`
	End   []byte `json:"end"`
}

func toSpan(r ring.Range) span { return span{[]byte(r.Start), []byte(r.End)} }
func (s span) tokens() ring.Range {
	return ring.Range{Start: ring.Token(s.Start), End: ring.Token(s.End)}
}

// floor says that the snapshot had the updates to a span up to a place of a group, whose stamp
// holds in all groups. Once that group's log is read so far, so are those of earlier owners.
type floor struct {
	span
	Group string       `json:"group"`
	Place native.Place `json:"place"`
}

// Encode returns the cursor as text.
func (c *Cursor) Encode() []byte {
	encoded, _ := json.Marshal(c) // it has nothing that could fail
	return encoded
}

// ParseCursor is the inverse of Encode.
func ParseCursor(encoded []byte) (*Cursor, error) {
	c := new(Cursor)
	if err := json.Unmarshal(encoded, c); err != nil || c.Format != cursorFormat || c.Places == nil {
		return nil, table.Invalidf("the cursor is damaged, or from a later version")
	}
	return c, nil
}

// UnreadSpans returns what is left of the snapshot.
func (c *Cursor) UnreadSpans() (spans []ring.Range) {
	for _, s := range c.Unread {
		spans = append(spans, s.tokens())
	}
	return spans
}

// markRead moves the start of an unread span, or some of its middle, under a floor.
func (c *Cursor) markRead(read ring.Range, group string, at native.Place) {
	var unread []span
	for _, s := range c.UnreadSpans() {
		shared, overlaps := layout.Overlap(s, read)
		if !overlaps {
			unread = append(unread, toSpan(s))
			continue
		}
		if shared.Start != s.Start {
			unread = append(unread, toSpan(ring.Range{Start: s.Start, End: shared.Start}))
		}
		if shared.End != s.End {
			unread = append(unread, toSpan(ring.Range{Start: shared.End, End: s.End}))
		}
	}
	c.Unread = unread
	if n := len(c.Floors) - 1; n >= 0 && c.Floors[n].Group == group && c.Floors[n].Place == at && read.Start != "" && c.Floors[n].tokens().End == read.Start {
		c.Floors[n].End = []byte(read.End)
	} else {
		c.Floors = append(c.Floors, floor{toSpan(read), group, at})
	}
}

// advance takes a page of a group's log, and returns its updates that the snapshot did not have, and will not.
func (c *Cursor) advance(p ring.Partitioner, group string, page native.FeedPage) (updates update.Page, err error) {
	if updates = page.Updates; len(c.Floors)+len(c.Unread) > 0 {
		unread := c.UnreadSpans()
		updates, err = updates.Keep(func(item update.Item) bool {
			token, _ := keys.Token(p, item.Head) // a malformed one fails later
			return !slices.ContainsFunc(unread, func(s ring.Range) bool { return s.Contains(token) }) &&
				!slices.ContainsFunc(c.Floors, func(f floor) bool { return item.Stamp <= f.Place.Stamp && f.tokens().Contains(token) })
		})
	}
	if err == nil {
		c.Places[group] = page.Place
		c.Floors = slices.DeleteFunc(c.Floors, func(f floor) bool { return c.Places[f.Group].Reaches(f.Place) })
	}
	return updates, err
}
