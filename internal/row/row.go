// Package row encodes, merges and slices the contents of rows. It does no I/O
// and reads no clock.
//
// Everything here is part of the on-disk format, the rules of reconciliation as
// much as the bytes: replicas agree only while they merge alike.
package row

import (
	"bytes"
	"cmp"
	"math"

	"github.com/acazoo/acazoo/table"
)

// MaxReusedBytes is the most working memory worth keeping for the next row. One
// huge row should not leave huge buffers behind.
const MaxReusedBytes = 1 << 20

// Row is what one write says about a row, or what several say once merged. Its
// byte slices point into the buffers that it was decoded or built from.
type Row struct {
	Spill Spill
	// Deleted tells whether there is a row tombstone, and Deletion when.
	Deleted  bool
	Deletion Clock
	// Ranges ascend and do not overlap.
	Ranges []Range
	// Cells ascend by key. Several with one key are a tie: they have one
	// timestamp, and stand in commit order.
	Cells []Cell
}

// Spill is what a row's head knows of the annex, the part of the row that has
// moved out to keys of its own.
type Spill struct {
	// Exists tells whether there is an annex.
	Exists bool
	// HasRanges tells whether it may hold range tombstones.
	HasRanges bool
	// MaxTimestamp is the highest timestamp that it has held.
	MaxTimestamp int64
}

// Clock dates a cell or a tombstone.
type Clock struct {
	Timestamp int64
	Stamp     table.Stamp
}

// Range is a range tombstone.
type Range struct {
	Span
	Clock
}

// Clone returns the range in memory of its own.
func (r *Range) Clone() Range {
	return Range{Span{Start: bytes.Clone(r.Start), End: bytes.Clone(r.End)}, r.Clock}
}

// Cell is one version of a column, or a tombstone for it.
type Cell struct {
	// Key is the sort key. In a super table, its first Split bytes stand for
	// the super column.
	Key []byte
	// Super and Name are spelled as the write spelled them.
	Super []byte
	Name  []byte
	Value []byte
	Clock
	Split   int32
	TTL     int32
	Deleted bool
}

// Public returns a value as reads give it, in the same memory.
func (c *Cell) Public() table.Cell {
	return table.Cell{Super: c.Super, Name: c.Name, Value: c.Value, Timestamp: c.Timestamp, TTL: c.TTL, Version: c.Stamp}
}

// Reset empties the row and keeps its memory.
func (r *Row) Reset() {
	*r = Row{Ranges: r.Ranges[:0], Cells: r.Cells[:0]}
}

// Wide reports whether the annex can matter to a read: there is one, and the
// row tombstone does not hide all of it.
func (r *Row) Wide() bool {
	return r.Spill.Exists && !r.deletes(r.Spill.MaxTimestamp)
}

// Empty reports whether the row holds nothing at all, not even a tombstone.
func (r *Row) Empty() bool {
	return !r.Spill.Exists && !r.Deleted && len(r.Ranges) == 0 && len(r.Cells) == 0
}

// HighestTimestamp returns one that no cell exceeds, in the head or the annex.
func (r *Row) HighestTimestamp() int64 {
	highest := int64(math.MinInt64)
	if r.Spill.Exists {
		highest = r.Spill.MaxTimestamp
	}
	for i := range r.Cells {
		highest = max(highest, r.Cells[i].Timestamp)
	}
	return highest
}

// MarkSpilled records that the row's cells and ranges have moved to the annex,
// and drops them.
func (r *Row) MarkSpilled() {
	note := func(timestamp int64) {
		if !r.Spill.Exists || timestamp > r.Spill.MaxTimestamp {
			r.Spill.Exists, r.Spill.MaxTimestamp = true, timestamp
		}
	}
	for i := range r.Ranges {
		note(r.Ranges[i].Timestamp)
		r.Spill.HasRanges = true
	}
	for i := range r.Cells {
		note(r.Cells[i].Timestamp)
	}
	r.Ranges, r.Cells = r.Ranges[:0], r.Cells[:0]
}

// deletes reports whether the row tombstone hides what has this timestamp.
func (r *Row) deletes(timestamp int64) bool {
	return r.Deleted && timestamp <= r.Deletion.Timestamp
}

// deleteAt adds a row tombstone.
func (r *Row) deleteAt(c Clock) {
	if !r.Deleted || c.after(r.Deletion) {
		r.Deleted, r.Deletion = true, c
	}
}

// after orders tombstones: by timestamp, then by commit stamp.
func (c Clock) after(other Clock) bool {
	return cmp.Or(cmp.Compare(c.Timestamp, other.Timestamp), cmp.Compare(c.Stamp, other.Stamp)) > 0
}
