package core

import (
	"slices"
	"sort"
)

// history is a member's view of its log: the zxid of every entry, and the data
// of the newest ones.
type history struct {
	base Zxid   // the last entry that is no longer in the log
	ends []Zxid // the last entry of each epoch after base

	// cache is a suffix of the log that includes everything not yet written.
	// Effects share its array, so an element is never overwritten.
	cache      []Entry
	cacheBytes int

	// Counters, with written <= queued <= last().
	queued, written uint64
	// cuts counts truncations and resets, to tell completions that predate one.
	cuts int
}

func newHistory(stored Stored) history {
	h := history{base: stored.Base, ends: slices.Clone(stored.Ends)}
	h.queued, h.written = h.last().Counter, h.last().Counter
	return h
}

func (h *history) last() Zxid {
	if len(h.ends) == 0 {
		return h.base
	}
	return h.ends[len(h.ends)-1]
}

// endIndex finds the epoch that holds the entry with this counter.
func (h *history) endIndex(counter uint64) int {
	return sort.Search(len(h.ends), func(i int) bool { return h.ends[i].Counter >= counter })
}

// at returns the zxid with a counter between base and last.
func (h *history) at(counter uint64) Zxid {
	if counter == h.base.Counter {
		return h.base
	}
	return Zxid{h.ends[h.endIndex(counter)].Epoch, counter}
}

// contains reports whether z is in the log or is its base.
func (h *history) contains(z Zxid) bool {
	return z.Counter >= h.base.Counter && z.Counter <= h.last().Counter && h.at(z.Counter) == z
}

// sharedWith returns the last entry in common with a log that ends at other, or
// false if that entry has been trimmed.
//
// It is the greatest zxid here that is not above other: an epoch proposes only
// once a quorum holds its starting history, so every later leader's entries of
// earlier epochs are that same history.
func (h *history) sharedWith(other Zxid) (Zxid, bool) {
	shared := h.base
	for _, end := range h.ends {
		if end.Epoch > other.Epoch {
			break
		}
		shared = end
		if end.Epoch == other.Epoch {
			shared.Counter = min(end.Counter, other.Counter)
		}
	}
	return shared, other.Compare(h.base) >= 0
}

func (h *history) append(entry Entry) {
	if n := len(h.ends); n > 0 && h.ends[n-1].Epoch == entry.Zxid.Epoch {
		h.ends[n-1] = entry.Zxid
	} else {
		h.ends = append(h.ends, entry.Zxid)
	}
	h.cache = append(h.cache, entry)
	h.cacheBytes += entry.cost()
}

// truncate drops what follows after. Nothing may be waiting to be written.
func (h *history) truncate(after Zxid) {
	stored := Stored{Base: h.base}
	if after != h.base {
		stored.Ends = slices.Concat(h.ends[:h.endIndex(after.Counter)], []Zxid{after})
	}
	h.replace(stored)
}

func (h *history) replace(stored Stored) {
	cuts := h.cuts + 1
	*h = newHistory(stored)
	h.cuts = cuts
}

func (h *history) trim(base Zxid) {
	h.ends = h.ends[h.endIndex(base.Counter+1):]
	h.base = base
}

// cached returns entries from..to, at least one and otherwise no more than
// maxBytes, or nil if the first is not in memory.
func (h *history) cached(from, to uint64, maxBytes int) []Entry {
	if len(h.cache) == 0 || from < h.cache[0].Zxid.Counter {
		return nil
	}
	first := h.cache[0].Zxid.Counter
	entries := h.cache[from-first : to-first+1]
	for i, entry := range entries {
		if maxBytes -= entry.cost(); maxBytes < 0 && i > 0 {
			return entries[:i]
		}
	}
	return entries
}

// evict frees written entries that precede needed, and more while over maxBytes.
func (h *history) evict(needed uint64, maxBytes int) {
	for len(h.cache) > 0 {
		oldest := h.cache[0]
		if oldest.Zxid.Counter > h.written || oldest.Zxid.Counter >= needed && h.cacheBytes <= maxBytes {
			return
		}
		h.cacheBytes -= oldest.cost()
		h.cache = h.cache[1:]
	}
	h.cache = nil
}
