package wal

import (
	"slices"
	"sort"

	"github.com/acazoo/acazoo/zab/internal/core"
)

// spanBytes trades the size of the index against the bytes that a read skips
// on the way to its first entry.
const spanBytes = 32 << 10

// segment is what memory holds of one file.
type segment struct {
	number uint64
	salt   uint64
	// prev is the zxid just before the segment's surviving entries. It starts
	// as the header's, and falls when a truncation reaches back past it.
	prev  core.Zxid
	bytes int64
}

// span is a stretch of one segment: at most spanBytes, or a single entry. Its
// entries survive from first until the next span's first. Any after those have
// been truncated.
type span struct {
	first      uint64
	segment    uint64
	start, end uint32
}

// contents is what the records so far add up to. It does no I/O, and both
// writing and recovery change it through apply, so they cannot disagree.
type contents struct {
	epochs core.Epochs
	// segments is never empty, and their numbers are consecutive.
	segments []segment
	// oldest is the number that the first segment should have. It differs only
	// in replay, until the record of the latest trim, or if that segment is lost.
	oldest uint64
	// ends holds the last zxid of each epoch that has entries after the base.
	ends  []core.Zxid
	spans []span
	// rosters holds the entries that are one.
	rosters []core.Entry
	// spanOpen says that the last span may take the next entry.
	spanOpen bool
	bytes    int64
}

func follows(next, prev core.Zxid) bool {
	return next.Counter > prev.Counter && next.Counter-prev.Counter == 1 && next.Epoch >= prev.Epoch
}

func (c *contents) base() core.Zxid  { return c.segments[0].prev }
func (c *contents) newest() *segment { return &c.segments[len(c.segments)-1] }

func (c *contents) segment(number uint64) segment { return c.segments[number-c.segments[0].number] }

func (c *contents) last() core.Zxid {
	if len(c.ends) == 0 {
		return c.base()
	}
	return c.ends[len(c.ends)-1]
}

// reaches reports whether z is the base or an entry.
func (c *contents) reaches(z core.Zxid) bool {
	if z.Counter <= c.base().Counter {
		return z == c.base()
	}
	i := c.endsUpTo(z.Counter - 1)
	return i < len(c.ends) && c.ends[i].Epoch == z.Epoch
}

// endsUpTo counts the epochs that end at or before counter.
func (c *contents) endsUpTo(counter uint64) int {
	return sort.Search(len(c.ends), func(i int) bool { return c.ends[i].Counter > counter })
}

// spansUpTo counts the spans that start at or before counter.
func (c *contents) spansUpTo(counter uint64) int {
	return sort.Search(len(c.spans), func(i int) bool { return c.spans[i].first > counter })
}

// lastInSpan is the counter of the last surviving entry of span i.
func (c *contents) lastInSpan(i int) uint64 {
	if i+1 < len(c.spans) {
		return c.spans[i+1].first - 1
	}
	return c.last().Counter
}

// trimmable counts the oldest segments that Trim may remove.
func (c *contents) trimmable(upTo uint64, keepBytes int64) int {
	n, left := 0, c.bytes
	for n+1 < len(c.segments) && c.segments[n+1].prev.Counter <= upTo && left-c.segments[n].bytes >= keepBytes {
		left -= c.segments[n].bytes
		n++
	}
	return n
}

func (c *contents) nextHeader() segmentHeader {
	return segmentHeader{salt: newSalt(), oldest: c.oldest, prev: c.last(), epochs: c.epochs}
}

// begin adds an empty segment.
func (c *contents) begin(number uint64, h segmentHeader) {
	c.segments = append(c.segments, segment{number: number, salt: h.salt, prev: h.prev, bytes: segmentHeaderBytes})
	c.bytes += segmentHeaderBytes
	c.epochs, c.oldest = h.epochs, h.oldest
	c.spanOpen = false
}

// apply takes in the record that comes next in the newest segment.
func (c *contents) apply(r record) {
	seg := c.newest()
	start := seg.bytes
	seg.bytes += r.size()
	c.bytes += r.size()

	switch r.kind {
	case kindRoster:
		c.rosters = append(c.rosters, r.entry())
		fallthrough
	case kindEntry:
		c.addEntry(r.zxid(), span{first: r.zxid().Counter, segment: seg.number, start: uint32(start), end: uint32(seg.bytes)})
	case kindTruncate:
		c.truncate(r.zxid())
	case kindReset:
		c.reset(r.zxid())
	case kindEpochs:
		c.epochs = r.epochs()
	case kindTrim:
		c.trim(r.oldestSegment())
	}
}

func (c *contents) addEntry(z core.Zxid, at span) {
	if n := len(c.ends); n > 0 && c.ends[n-1].Epoch == z.Epoch {
		c.ends[n-1] = z
	} else {
		c.ends = append(c.ends, z)
	}
	if n := len(c.spans); c.spanOpen && at.end-c.spans[n-1].start <= spanBytes {
		c.spans[n-1].end = at.end
	} else {
		c.spans = append(c.spans, at)
		c.spanOpen = true
	}
}

// truncate may be given a zxid before the base, but only in replay: the record
// reached back into a segment that was trimmed later. The base falls to meet it.
func (c *contents) truncate(after core.Zxid) {
	if after.Counter <= c.base().Counter {
		c.reset(after)
		return
	}
	c.ends = append(c.ends[:c.endsUpTo(after.Counter-1)], after)
	c.spans = c.spans[:c.spansUpTo(after.Counter)]
	c.rosters = slices.DeleteFunc(c.rosters, func(e core.Entry) bool { return e.Zxid.Counter > after.Counter })
	c.spanOpen = false
	for i := len(c.segments) - 1; c.segments[i].prev.Counter > after.Counter; i-- {
		c.segments[i].prev = after
	}
}

func (c *contents) reset(base core.Zxid) {
	c.ends, c.spans, c.rosters, c.spanOpen = nil, nil, nil, false
	for i := range c.segments {
		c.segments[i].prev = base
	}
}

func (c *contents) trim(oldest uint64) {
	c.oldest = oldest
	for c.segments[0].number < oldest {
		c.bytes -= c.segments[0].bytes
		c.segments = c.segments[1:]
	}
	base := c.base().Counter
	c.ends = slices.Delete(c.ends, 0, c.endsUpTo(base))
	c.spans = slices.Delete(c.spans, 0, c.spansUpTo(base))
	c.rosters = slices.DeleteFunc(c.rosters, func(e core.Entry) bool { return e.Zxid.Counter <= base })
}
